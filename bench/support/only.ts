/** Those of a suite's rows that ONLY names, as in `ONLY=hands,cubes`. All of them, if it names none. */
export function only(rows) {
  const names = process.env.ONLY?.split(',') ?? [];
  const named = rows.filter(([label]) => names.some((name) => label.includes(name)));
  return named.length ? named : rows;
}
