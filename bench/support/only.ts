/** Those of a suite's rows that ONLY names, as in `ONLY=hands,cubes`. All of them, if it names none. */
export function only(rows, nameOf = ([name]) => name) {
  const names = process.env.ONLY?.split(',') ?? [];
  const named = rows.filter((row) => names.some((name) => nameOf(row).includes(name)));
  return named.length ? named : rows;
}
