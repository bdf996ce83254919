import { GameStateError, textOf } from '../../codec/error.js';
import { ErrorGate } from '../../common/error-gate.js';

/** An error for whatever a game's code threw, which need not be an `Error`. */
export function thrownBy(what: string, cause: unknown): GameStateError {
  const text = cause instanceof Error || typeof cause === 'string' ? textOf(cause) : typeof cause;
  return new GameStateError('listener-failed', `${what} threw: ${text}`, { cause });
}

/** Writes a room's errors to the console: one of each code in a second, and once it has closed, one more. */
export class RoomLog {
  #gate = new ErrorGate();
  #isClosed = false;

  constructor(
    readonly name: string,
    readonly now: () => number,
  ) {}

  /** A timer that the game forgot would otherwise fill the log for ever. */
  noteClosed(): void {
    this.#gate = new ErrorGate();
    this.#isClosed = true;
  }

  write(error: GameStateError): void {
    if (!this.#gate.admits(error, this.#isClosed ? 0 : this.now())) return;
    // Names and messages may hold a player's text, which must not pass for lines of the log.
    const [room, message] = [this.name, error.message].map((text) => JSON.stringify(text));
    const stack = error.cause instanceof Error ? error.cause.stack : undefined;
    const frames = stack?.slice(textOf(error.cause).length) ?? '';
    console.error(`gamestate-rtp: in room ${room}: ${error.code}: ${message}${frames}`);
  }
}
