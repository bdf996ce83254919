import { GameStateError } from '../../codec/error.js';

/** How long a `leave` or `close` listener's promise is waited for. */
export const SAVE_MS = 5000;

/** The promises of one game's `leave` and `close` listeners, which is where a game saves. */
export class Saves {
  /** Each with the id of the player who left. None of them rejects. */
  readonly #pending = new Map<Promise<unknown>, string | undefined>();

  constructor(readonly report: (error: GameStateError) => void) {}

  /** `work` must not reject. */
  add(work: Promise<unknown>, playerId: string | undefined, what: string): void {
    let timer: ReturnType<typeof setTimeout>;
    const late = new Promise<void>((resolve) => {
      timer = setTimeout(() => {
        const message = `${what} has not finished in ${SAVE_MS} ms, and is waited for no longer`;
        resolve();
        this.report(new GameStateError('timeout', message));
      }, SAVE_MS);
    });
    const waited: Promise<unknown> = Promise.race([work, late]).then(() => {
      clearTimeout(timer);
      this.#pending.delete(waited);
    });
    this.#pending.set(waited, playerId);
  }

  /** Resolves when those for one player are done, or else all. Nothing if there are none. */
  pending(playerId?: string): Promise<unknown> | undefined {
    const waits = [...this.#pending].filter(([, id]) => playerId === undefined || id === playerId);
    return waits.length ? Promise.all(waits.map(([waited]) => waited)) : undefined;
  }
}
