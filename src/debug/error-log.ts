import type { GameStateError } from '../codec/error.js';
import { element, note, section } from './dom.js';
import { shorten } from './format.js';

const MAX_ERRORS = 10;
const MAX_MESSAGE_LENGTH = 400;

/** The last few errors, newest first. One that comes again moves up, with a count. */
export class ErrorLog {
  count = 0;
  readonly #list = element('ol', { class: 'text' });
  readonly #none = note('None.');
  readonly element = section('Recent errors', this.#none, this.#list);
  /** Oldest first. */
  readonly #entries = new Map<string, { item: HTMLElement; times: number }>();

  add({ code, message }: GameStateError, from: string | undefined): void {
    const text = shorten(message, MAX_MESSAGE_LENGTH);
    const key = JSON.stringify([code, text, from]);
    const times = (this.#entries.get(key)?.times ?? 0) + 1;
    const time = new Date().toTimeString().slice(0, 8);
    const item = element(
      'li',
      {},
      element('b', { class: 'bad' }, code),
      element('span', { class: 'dim' }, ` ${time}${times > 1 ? ` ×${times}` : ''} `),
      element('bdi', {}, from ?? ''),
      element('p', {}, text),
    );
    this.#remove(key);
    this.#entries.set(key, { item, times });
    if (this.#entries.size > MAX_ERRORS) this.#remove(this.#entries.keys().next().value!);
    this.#list.prepend(item);
    this.#none.remove();
    this.count++;
  }

  #remove(key: string): void {
    this.#entries.get(key)?.item.remove();
    this.#entries.delete(key);
  }
}
