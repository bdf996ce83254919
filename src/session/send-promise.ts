import { GameStateError, type ErrorCode } from '../codec/error.js';

export type Miss = NonNullable<GameStateError['missed']>[number];

const CAUSES: Partial<Record<ErrorCode, string>> = {
  'peer-left': 'is not here, or left, reloaded or restarted first',
  'peer-outdated': 'is on a release without messages',
  'peer-unreachable': 'never answered: there is no way there, or no way back',
  'peer-refused': 'could not read it: list the same defineMessage in `types` on both sides',
  timeout: 'did not answer in time',
  'limit-exceeded': 'has too many of our messages waiting',
};

/** It has the code of the first peer who missed the message. */
export function missedError(type: string, missed: Miss[]): GameStateError {
  const causes = missed
    .slice(0, 3)
    .map(
      ({ peer, code }) => `${peer === undefined ? 'a peer' : JSON.stringify(peer)} ${CAUSES[code]}`,
    );
  if (missed.length > causes.length) causes.push(`${missed.length - causes.length} more missed it`);
  return new GameStateError(
    missed[0]!.code,
    `${type.replace('$', '')} was not confirmed: ${causes.join('; ')}`,
    {
      missed,
    },
  );
}

/** Whether an error says no more than that some peers have left, which has an event of its own. */
export function isOnlyLeave(error: unknown): boolean {
  return (
    error instanceof GameStateError && !!error.missed?.every(({ code }) => code === 'peer-left')
  );
}

/** What `send` returns. Most sends are not awaited, so it never becomes an unhandled rejection. */
export class SendPromise extends Promise<void> {
  /** Whether the app will hear how it ends. `await` and `catch` both come through `then`. */
  isWatched = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor(executor: (resolve: () => void, reject: (reason: unknown) => void) => void) {
    super(executor);
    super.then(undefined, () => undefined);
  }

  override then<A = void, B = never>(
    onDelivered?: ((value: void) => A | PromiseLike<A>) | null,
    onMissed?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isWatched = true;
    return super.then(onDelivered, onMissed);
  }
}
