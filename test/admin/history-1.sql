-- A history in format 1, which every later release must open.
PRAGMA application_id = 1852404342;
PRAGMA user_version = 1;
CREATE TABLE queries (
  id TEXT NOT NULL, user_name TEXT NOT NULL, protocol TEXT NOT NULL, sql TEXT NOT NULL, state TEXT NOT NULL,
  started_at INTEGER NOT NULL, milliseconds REAL NOT NULL, row_count INTEGER NOT NULL, sources TEXT NOT NULL,
  error_code TEXT, error_message TEXT
) STRICT;
CREATE INDEX queries_by_user ON queries (user_name);
CREATE INDEX queries_by_start ON queries (started_at);
INSERT INTO queries VALUES ('a', 'ann', 'MySQL', 'select 1', 'finished', 1797724800000, 1.5, 1, '', NULL, NULL);
