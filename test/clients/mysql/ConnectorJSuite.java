import static nirv.Checks.*;

import java.io.ByteArrayInputStream;
import java.io.StringReader;
import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.*;

/** MySQL Connector/J, with statements prepared by the driver and by the server. drivers.full.test.ts runs it. */
public class ConnectorJSuite {
  static final LocalDateTime MOMENT = LocalDateTime.parse("1969-12-31T23:59:59.999999");

  interface Use {
    void run(Connection connection) throws Exception;
  }

  static void with(String name, String options, Use use) {
    String url = "jdbc:mysql://127.0.0.1:" + System.getenv("NIRV_PORT") + "/shop?" + options;
    check(name + " " + options, () -> {
      try (var connection = DriverManager.getConnection(url, "ann", "any")) {
        use.run(connection);
      }
    });
  }

  public static void main(String[] arguments) {
    for (String options : List.of("useServerPrepStmts=false", "useServerPrepStmts=true&emulateUnsupportedPstmts=false")) {
      with("joins two sources after an error", options, ConnectorJSuite::join);
      with("reads every type", options, ConnectorJSuite::readTypes);
      with("sends every type", options, ConnectorJSuite::sendTypes);
      with("sends a stream of text", options, ConnectorJSuite::sendTextStream);
      with("limits rows and time", options, ConnectorJSuite::limit);
    }
    for (String options : List.of("useInformationSchema=true", "useInformationSchema=false")) {
      with("lists tables", options, ConnectorJSuite::listTables);
      with("lists columns", options, ConnectorJSuite::listColumns);
      with("lists keys", options, ConnectorJSuite::listKeys);
      with("lists what there is none of", options, ConnectorJSuite::listNothing);
    }
    with("fetches from cursors", "useCursorFetch=true", ConnectorJSuite::fetch);
    with("changes user and database", "", connection -> {
      connection.unwrap(com.mysql.cj.jdbc.JdbcConnection.class).changeUser("bob", "other");
      connection.setCatalog("mock");
      connection.setReadOnly(true);
      equal(connection.isValid(60) && connection.isReadOnly(), true);
      equal(connection.getTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED);
      equal(rows(connection.createStatement().executeQuery("select user(), count(*) from users")), List.of("bob@127.0.0.1|5"));
    });
  }

  static void join(Connection connection) throws Exception {
    connection.setAutoCommit(false);
    var error = raises(() -> connection.prepareStatement("select totl from orders").executeQuery());
    equal(error.getErrorCode() + " " + error.getSQLState(), "1054 42S22");
    var statement = connection.prepareStatement(System.getenv("JOIN"));
    statement.setBigDecimal(1, BigDecimal.ONE);
    equal(rows(statement.executeQuery()), List.of("2|99.99", "1|14.75"));
    statement.setInt(1, 50);
    equal(rows(statement.executeQuery()), List.of("2|99.99"));
    connection.commit();
  }

  static void readTypes(Connection connection) throws Exception {
    Object[] expected = {
      true, -32768, 2147483647, 9007199254740993L, 0.5f, 1.5e300, new BigDecimal("-1.50"),
      new BigDecimal("9007199254740993.01"), "K\u00f6ln \ud83d\ude00", "k ", "ab", new byte[] {0, -1},
      java.sql.Date.valueOf("2024-02-29"), new Time(3_723_500), MOMENT, Timestamp.valueOf("2024-01-01 10:00:00.25"),
      "1 mon 2 days 03:00:00", "80a1b2c3-d4e5-4f60-8172-839405a6b7c8", "{\"id\": 9007199254740993}", "{4,NULL}"
    };
    var result = connection.prepareStatement("select * from kinds order by b desc").executeQuery();
    equal(result.getMetaData().getColumnCount(), expected.length);
    equal(result.getMetaData().getPrecision(7) + "," + result.getMetaData().getScale(7), "5,2");
    for (Object[] row : List.of(expected, new Object[expected.length])) {
      equal(result.next(), true);
      for (int i = 0; i < row.length; i++) equal(result.getObject(i + 1), row[i]);
    }
  }

  static void sendTypes(Connection connection) throws Exception {
    Map<String, Object> values = Map.of(
        "b", true, "i8", 9007199254740993L, "f8", 1.5e300, "price", new BigDecimal("-1.50"),
        "s", "K\u00f6ln \ud83d\ude00", "v", "k ", "bytes", new ByteArrayInputStream(new byte[] {0, -1}),
        "d", LocalDate.of(2024, 2, 29), "t", LocalTime.parse("01:02:03.5"), "ts", MOMENT);
    for (var entry : values.entrySet()) {
      var statement = connection.prepareStatement("select i2 from kinds where " + entry.getKey() + " = ?");
      if (entry.getValue() instanceof ByteArrayInputStream bytes) statement.setBinaryStream(1, bytes);
      else statement.setObject(1, entry.getValue());
      equal(entry.getKey() + rows(statement.executeQuery()), entry.getKey() + "[-32768]");
    }
  }

  static void sendTextStream(Connection connection) throws Exception {
    var statement = connection.prepareStatement("select i2 from kinds where s = ?");
    statement.setCharacterStream(1, new StringReader("K\u00f6ln \ud83d\ude00"));
    equal(rows(statement.executeQuery()), List.of("-32768"));
  }

  static void limit(Connection connection) throws Exception {
    var stuck = connection.prepareStatement("select * from mock.stuck");
    stuck.setQueryTimeout(1);
    // The driver sends KILL QUERY. For a statement that the server prepared, it passes on the server's error.
    var error = raises(stuck::executeQuery);
    equal(stuck instanceof com.mysql.cj.jdbc.ServerPreparedStatement ? error.getErrorCode() == 1317 : error instanceof SQLTimeoutException, true);
    var many = connection.prepareStatement("select id from mock.many order by id");
    many.setMaxRows(2);
    equal(rows(many.executeQuery()), List.of("1", "2"));
    many.setMaxRows(0);
    equal(rows(many.executeQuery()).size(), 10_000);
  }

  static void fetch(Connection connection) throws Exception {
    var statements = new ArrayList<PreparedStatement>();
    for (String table : List.of("many", "failing")) statements.add(connection.prepareStatement("select id from mock." + table));
    for (var statement : statements) statement.setFetchSize(1000);
    ResultSet many = statements.get(0).executeQuery(), failing = statements.get(1).executeQuery();
    equal(rows(many).size(), 10_000);
    equal(raises(() -> rows(failing)).getMessage().contains("failing"), true);
  }

  static void listTables(Connection connection) throws Exception {
    var metadata = connection.getMetaData();
    equal(metadata.getDatabaseProductVersion(), "8.0.40-nirv");
    equal(metadata.getUserName().startsWith("ann"), true);
    equal(metadata.getSQLKeywords().contains("LIMIT"), true);
    equal(rows(metadata.getCatalogs()), List.of("information_schema", "mock", "performance_schema", "shop"));
    equal(rows(metadata.getTables("shop", null, "%", new String[] {"TABLE"}), "TABLE_CAT", "TABLE_NAME", "TABLE_TYPE"), List.of("shop|kinds|TABLE", "shop|orders|TABLE"));
    equal(rows(metadata.getTables(null, null, "user_", null), "TABLE_CAT", "TABLE_NAME"), List.of("mock|users"));
  }

  static void listColumns(Connection connection) throws Exception {
    var metadata = connection.getMetaData();
    equal(rows(metadata.getColumns("shop", null, "orders", "%"), "COLUMN_NAME", "DATA_TYPE", "TYPE_NAME", "COLUMN_SIZE", "IS_NULLABLE"), List.of("id|-5|BIGINT|19|NO", "user_id|4|INT|10|NO", "amount|3|DECIMAL|12|YES"));
    equal(String.join(" ", rows(metadata.getColumns("shop", null, "kinds", null), "TYPE_NAME")),
        "BIT SMALLINT INT BIGINT FLOAT DOUBLE DECIMAL DECIMAL LONGTEXT VARCHAR CHAR LONGBLOB DATE TIME DATETIME TIMESTAMP LONGTEXT CHAR JSON LONGTEXT");
  }

  static void listKeys(Connection connection) throws Exception {
    var metadata = connection.getMetaData();
    equal(rows(metadata.getPrimaryKeys("shop", null, "orders"), "COLUMN_NAME", "KEY_SEQ"), List.of("id|1"));
    equal(rows(metadata.getIndexInfo("shop", null, "orders", false, true), "INDEX_NAME", "COLUMN_NAME"), List.of("PRIMARY|id"));
    equal(rows(metadata.getBestRowIdentifier("shop", null, "orders", 0, true), "COLUMN_NAME"), List.of("id"));
  }

  static void listNothing(Connection connection) throws Exception {
    var metadata = connection.getMetaData();
    equal(rows(metadata.getImportedKeys("shop", null, "orders")), List.of());
    equal(rows(metadata.getExportedKeys("shop", null, "orders")), List.of());
    equal(rows(metadata.getProcedures("shop", null, "%")), List.of());
    equal(rows(metadata.getFunctions("shop", null, "%")), List.of());
    equal(rows(metadata.getVersionColumns("shop", null, "orders")), List.of());
  }
}
