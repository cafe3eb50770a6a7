/** Row filters and masks for a world's tables. In their SQL, `{a}` stands for a table with nothing hidden. */

const MASKS = {
  small: (name) => [`${name} % 2`, '1'],
  int: (name) => [`${name} / 10`, '0'],
  text: (name) => [`'***'`, `left(${name}, 1)`, `case when id > 2 then ${name} end`, 'current_user::text'],
  bool: () => ['true'],
  date: () => [`'2000-01-01'`],
};

/** A CSV file is left open: the judge needs its types to be given as options, which a restricted table does not take. */
export function drawRestrictions(random, tables) {
  const { pick, chance } = random;
  const others = tables.filter(({ store }) => store !== 'csv');
  return tables.map(({ store, columns, primaryKey = [], identity }) => {
    if (store === 'csv' || chance(0.15)) return { masks: {} };
    const filters = [
      'id % 3 <> 1',
      'k is not null',
      'k <> 1 or k is null',
      `s >= 'a'`,
      `initcap(s) <> 'Oak'`,
      `id < 6 and current_user = 'ann'`,
      `id not in (select k from {${pick(others).label}} where k > 1)`,
    ];
    const isKey = (name) =>
      primaryKey.includes(name) || (identity.length < columns.length && identity.includes(name));
    const masked = columns.filter(({ name }) => !isKey(name) && chance(0.25));
    return {
      filter: chance(0.85) ? pick(filters) : undefined,
      masks: Object.fromEntries(
        masked.map(({ name, family }) => [name, pick(['null', ...(MASKS[family]?.(name) ?? [])])]),
      ),
    };
  });
}

export function roleFor(tables, restrictions, referenceTo) {
  const filled = (sql) =>
    sql.replace(/\{(\w)\}/g, (_, label) => referenceTo(tables.find((table) => table.label === label)));
  const role = { grants: { '*': ['Connect', 'Read'] }, row_filters: {}, masks: {} };
  for (const [index, { filter, masks }] of restrictions.entries()) {
    const name = referenceTo(tables[index]);
    if (filter) role.row_filters[name] = filled(filter);
    for (const [column, sql] of Object.entries(masks)) role.masks[`${name}.${column}`] = sql;
  }
  return role;
}

/** Makes the judge's tables copies with those rows removed and those columns masked. */
export function copyingScript(tables, restrictions) {
  const forJudge = (sql) => sql.replace(/\{(\w)\}/g, 'whole_$1').replaceAll('current_user', `'ann'`);
  const changes = tables.flatMap(({ label }, index) => {
    const { filter = 'true', masks } = restrictions[index];
    const settings = Object.entries(masks).map(([column, sql]) => `${column} = ${forJudge(sql)}`);
    return [
      `delete from ${label} where (${forJudge(filter)}) is not true`,
      ...(settings.length > 0 ? [`update ${label} set ${settings}`] : []),
    ];
  });
  return [...tables.map(({ label }) => `create table whole_${label} as table ${label}`), ...changes].join(
    ';',
  );
}
