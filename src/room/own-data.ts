import { badValue, GameStateError } from '../codec/error.js';
import { isPlayerData, MAX_DATA_BYTES, type PlayerData } from './protocol.js';
import type { Signalling } from './signalling.js';

/** Throws for what is no player's data. */
export function copyData(data: unknown): PlayerData {
  if (isPlayerData(data)) return JSON.parse(JSON.stringify(data)) as PlayerData;
  throw badValue('data', `an object of up to ${MAX_DATA_BYTES} bytes as JSON`, data);
}

/** Calls of `setData` that share one outcome. */
interface Change {
  data: PlayerData;
  waiters: { resolve(): void; reject(error: unknown): void }[];
}

/** Sends changes of our data one at a time. Of those made meanwhile, only the last is sent. */
export class OwnData {
  #sent?: Change;
  #next?: Change;
  #isSupported = true;

  constructor(readonly signalling: Signalling) {}

  set(data: PlayerData): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#next = { data, waiters: [...(this.#next?.waiters ?? []), { resolve, reject }] };
      void this.#send();
    });
  }

  /** We are in the room again, with the data that was last accepted. What had no answer is sent again. */
  noteWelcome(isSupported: boolean): void {
    const [sent, next] = [this.#sent, this.#next];
    if (sent)
      this.#next = { ...(next ?? sent), waiters: [...sent.waiters, ...(next?.waiters ?? [])] };
    this.#sent = undefined;
    this.#isSupported = isSupported;
    void this.#send();
  }

  noteAnswer(refusal: string | undefined): void {
    if (this.#sent && refusal === undefined) this.signalling.credentials.data = this.#sent.data;
    this.#settle(refusal === undefined ? undefined : new GameStateError('data-refused', refusal));
  }

  close(reason: GameStateError): void {
    for (const change of [this.#sent, this.#next])
      for (const { reject } of change?.waiters ?? []) reject(reason);
    this.#sent = this.#next = undefined;
  }

  async #send(): Promise<void> {
    const change = this.#next;
    if (!change || this.#sent || !this.signalling.isOnline) return;
    [this.#sent, this.#next] = [change, undefined];
    try {
      if (!this.#isSupported)
        throw new GameStateError('unsupported-version', 'The server is too old to change data');
      const token = await this.signalling.readToken();
      if (this.#sent === change)
        this.signalling.send({ type: 'setData', data: change.data, token });
    } catch (error) {
      if (this.#sent === change) this.#settle(error);
    }
  }

  #settle(error: unknown): void {
    for (const { resolve, reject } of this.#sent?.waiters ?? [])
      if (error) reject(error);
      else resolve();
    this.#sent = undefined;
    void this.#send();
  }
}
