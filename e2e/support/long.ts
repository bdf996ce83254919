/** `LONG=1` adds the tests that are tagged `@long`, and the pairs of browsers that CI has no time for. */
export const IS_LONG = !!process.env.LONG;

/** For a title: all cases of a table are run in the long run, and otherwise those that are `isUsual`. */
export const longUnless = (isUsual) => (isUsual ? '' : ' @long');
