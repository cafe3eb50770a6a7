/**
 * Generated SQL as a tree that can be made smaller. A node is a string or `{ children, render }`.
 * One with a `family` may give way to a descendant of that family, and an `optional` one to nothing.
 */

export function sql(strings, ...children) {
  return { children, render: (texts) => strings.map((text, at) => text + (texts[at] ?? '')).join('') };
}

/** Any item but the last one left may be dropped. */
export function list(children, separator = ', ') {
  return { children, isList: true, render: (texts) => texts.join(separator) };
}

export function ofFamily(family, node) {
  return { ...(typeof node === 'string' ? { children: [], render: () => node } : node), family };
}

export function optional(node) {
  return { ...sql`${node}`, optional: true };
}

export function print(node) {
  return typeof node === 'object' ? node.render(node.children.map(print), node.children) : String(node);
}

function* descendants(node) {
  for (const child of node.children.filter((each) => typeof each === 'object')) {
    yield child;
    yield* descendants(child);
  }
}

/** Every tree that is one step smaller, boldest first. Many are not valid SQL: the judge weeds those out. */
export function* reductions(node) {
  if (typeof node !== 'object') return;
  const { children, family } = node;
  if (node.optional) yield '';
  if (family) yield* [...descendants(node)].filter((each) => each.family === family);
  if (family === 'bool' && children.length > 0) yield 'true';
  if (node.isList && children.length > 1)
    yield* children.map((_, at) => ({ ...node, children: children.toSpliced(at, 1) }));
  for (const [at, child] of children.entries())
    for (const smaller of reductions(child)) yield { ...node, children: children.with(at, smaller) };
}
