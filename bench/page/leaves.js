/** Where each plain value of an object is, with the name of the field that it is in. */
export function leavesOf(object) {
  return Object.entries(object).flatMap(([name, value]) =>
    typeof value === 'object'
      ? Object.keys(value).map((key) => ({ name, holder: value, key }))
      : { name, holder: object, key: name },
  );
}

export const numbersOf = (frame) =>
  frame.flatMap(leavesOf).filter(({ holder, key }) => typeof holder[key] === 'number');
