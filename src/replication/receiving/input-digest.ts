import { digestOf } from '../wire/inputs.js';

/** A checkpoint that more inputs than this have overtaken is not checked. Another follows it. */
const JOURNAL_LENGTH = 64;

type State = { revision: number; logged: boolean } | undefined;

/** The digest of the inputs that we hold of one peer, to compare with its checkpoints. */
export class InputDigest {
  #digest = 0;
  /** The last changes, so that those which overtook a checkpoint can be undone. */
  readonly #journal: { revision: number; change: number }[] = [];

  note(key: string, old: State, next: State, revision: number): void {
    const partOf = (state: State): number =>
      digestOf(key, state?.logged ? state.revision : undefined);
    const change = partOf(old) ^ partOf(next);
    this.#digest ^= change;
    if (this.#journal.push({ revision, change }) > JOURNAL_LENGTH) this.#journal.shift();
  }

  asOf(revision: number): number {
    return this.#journal.reduce(
      (digest, each) => (each.revision > revision ? digest ^ each.change : digest),
      this.#digest,
    );
  }
}
