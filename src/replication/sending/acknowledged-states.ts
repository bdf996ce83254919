import type { Stamp } from '../wire/records.js';

type State = Stamp & { bytes: Uint8Array };

/** Which states of one object the one receiver of a stream is known to hold. */
export class AcknowledgedStates {
  /** The two newest. */
  base: State | undefined = undefined;
  older: State | undefined = undefined;
  /** The revision that this generation of the object was first sent with, once it has been. */
  firstRevision: number | undefined = undefined;
  /** When a state was first sent after the last ack. In whole milliseconds, which V8 does not box. */
  waitingSince: number | undefined = undefined;
  /** The newest revision that has been sent, how many have been, and how many had been up to `base`. */
  lastRevision = -1;
  sentCount = 0;
  baseCount = 0;

  /** An ack for what was sent until now will count for nothing. */
  forget(): void {
    this.base = this.older = this.firstRevision = this.waitingSince = undefined;
    this.lastRevision = -1;
    this.baseCount = this.sentCount;
  }
}
