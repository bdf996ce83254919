/** Why something failed. Codes are stable; later releases may add more. */
export type ErrorCode =
  | 'invalid-value'
  | 'invalid-type'
  | 'type-mismatch'
  | 'buffer-full'
  | 'truncated'
  | 'malformed'
  | 'too-large'
  | 'unsupported-version'
  | 'limit-exceeded'
  | 'unsupported-browser'
  | 'unsupported-codec'
  | 'transform-taken'
  | 'transform-bypassed'
  | 'link-failed'
  | 'worker-failed'
  | 'listener-failed'
  | 'peer-left'
  | 'peer-outdated'
  | 'peer-unreachable'
  | 'peer-refused'
  | 'media-unreachable'
  | 'microphone-denied'
  | 'microphone-missing'
  | 'not-owner'
  | 'server-unreachable'
  | 'join-refused'
  | 'data-refused'
  | 'room-full'
  | 'room-locked'
  | 'room-not-found'
  | 'server-unavailable'
  | 'store-failed'
  | 'kicked'
  | 'tick-overrun'
  | 'not-deterministic'
  | 'missing-dependency'
  | 'no-handler'
  | 'handler-failed'
  | 'request-refused'
  | 'aborted'
  | 'timeout'
  | 'closed';

/** What is known about a failure beyond its code. */
export interface ErrorDetails {
  /** The field at fault, such as `Head1.position.x`. */
  path?: string;
  /** Where in the input the fault lies, in bytes. */
  offset?: number;
  /** What would have been right: a description, a limit or a count of bytes. */
  expected?: string | number;
  /** What was found instead. */
  actual?: string | number;
  /** From `send`: who did not get the message, and why. */
  missed?: readonly {
    /** The id of the peer, if it was ever learned. */
    peer?: string;
    /** Why that peer missed it. */
    code: ErrorCode;
  }[];
  /** What was thrown underneath, such as a listener's own error. */
  cause?: unknown;
}

/** Every error that the SDK throws or reports. Branch on `code`, never on the message. */
export class GameStateError extends Error {
  /** The name of the class, as it shows in logs. */
  override readonly name = 'GameStateError';
  /** Why it failed. Later releases may add codes. */
  readonly code: ErrorCode;
  /** The field at fault, such as `Head1.position.x`. */
  declare readonly path?: string;
  /** Where in the input the fault lies, in bytes. */
  declare readonly offset?: number;
  /** What would have been right: a description, a limit or a count of bytes. */
  declare readonly expected?: string | number;
  /** What was found instead. */
  declare readonly actual?: string | number;
  /** From `send`: who did not get the message, and why. */
  declare readonly missed?: ErrorDetails['missed'];

  /** Makes an error, and copies the details to it. */
  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    Object.assign(this, details);
  }
}

/** An error about bytes that were read. */
export function badBytes(
  code: ErrorCode,
  offset: number,
  expected: string | number,
  actual: string | number,
): GameStateError {
  const unit = typeof expected === 'number' ? ' bytes' : '';
  const message = `At byte ${offset}: expected ${expected}${unit}, found ${actual}`;
  return new GameStateError(code, message, { offset, expected, actual });
}

/** An error about a value that a caller gave. */
export function badValue(path: string, expected: string, value: unknown): GameStateError {
  const actual = describe(value);
  const message = `${path} must be ${expected}, got ${actual}`;
  return new GameStateError('invalid-value', message, { path, expected, actual });
}

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  if (typeof value !== 'object' || value === null) return String(value);
  const { length } = value as { length?: unknown };
  return typeof length === 'number' ? `${length} items` : 'an object';
}

/** Whatever was thrown, as text. `String` itself throws for some values, such as an object with no prototype. */
export function textOf(thrown: unknown): string {
  try {
    return String(thrown);
  } catch {
    return typeof thrown;
  }
}

/** Runs a step on a peer's bytes. What it refuses is reported; anything else is our own bug. */
export function attempt(step: () => void, onRefusal: (error: GameStateError) => void): void {
  try {
    step();
  } catch (error) {
    if (!(error instanceof GameStateError)) throw error;
    onRefusal(error);
  }
}
