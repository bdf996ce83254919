import type { GameState } from '../facade/game-state.js';
import type { LinkCore } from '../facade/link.js';
import { element, note, section, setText } from './dom.js';
import { bytes, shorten } from './format.js';
import { partsOf, type PacketPart } from './packet-parts.js';

/** Many packets only acknowledge. For so long, one with an object is waited for. */
const PATIENCE_MS = 1000;
const MOST = { parts: 50, bytes: 48, characters: 80, items: 4, depth: 3 };

type Packet = Awaited<ReturnType<LinkCore['capturePacket']>>;

/** A button that shows the next packet, with each part's bytes beside its fields. */
export class Inspector {
  readonly #button = element('button', { class: 'action', type: 'button' }, 'Capture a packet');
  readonly #status = note('');
  readonly #list = element('ol', { class: 'text' });
  readonly element = section('Packet', this.#button, this.#status, this.#list);
  /** A capture cannot be cancelled, so a silent link is asked only once. */
  readonly #pending = new WeakMap<LinkCore, Promise<Packet>>();
  #clickCount = 0;

  constructor(readonly game: GameState) {
    this.#button.addEventListener('click', () => void this.#capture(++this.#clickCount));
  }

  async #capture(click: number): Promise<void> {
    setText(this.#status, 'Waiting for a packet…');
    const until = performance.now() + PATIENCE_MS;
    let parts: PacketPart[];
    do {
      // It rejects when no link is open.
      const packet = await Promise.any(this.game.openLinks.map(this.#next)).catch(() => undefined);
      if (click !== this.#clickCount) return;
      if (!packet) return setText(this.#status, 'No one is sending.');
      parts = partsOf(packet, this.game.catalog);
    } while (!parts.some(({ isObject }) => isObject) && performance.now() < until);
    const cut =
      parts.length > MOST.parts ? ` The first ${MOST.parts} of ${parts.length} parts.` : '';
    setText(this.#status, `As received, with whole states in place of deltas.${cut}`);
    this.#list.replaceChildren(...parts.slice(0, MOST.parts).map(itemOf));
    this.#list.firstElementChild!.scrollIntoView({ block: 'nearest' });
  }

  readonly #next = (link: LinkCore): Promise<Packet> => {
    const packet =
      this.#pending.get(link) ?? link.capturePacket().finally(() => this.#pending.delete(link));
    this.#pending.set(link, packet);
    return packet;
  };
}

function itemOf(part: PacketPart): HTMLElement {
  const { length } = part.bytes;
  const hex = Array.from(part.bytes.subarray(0, MOST.bytes), (byte) =>
    byte.toString(16).padStart(2, '0'),
  );
  const fields = Object.entries(part.fields).map(([name, value]) =>
    element('code', {}, element('span', { class: 'dim' }, `${name} `), textOf(value, MOST.depth)),
  );
  return element(
    'li',
    {},
    element('b', {}, part.title),
    element('span', { class: 'dim' }, ` ${bytes(length)}`),
    element('code', { class: 'dim' }, hex.join(' ') + (length > MOST.bytes ? ' …' : '')),
    ...fields,
  );
}

function textOf(value: unknown, depth: number): string {
  if (typeof value === 'number') return String(Number(value.toFixed(3)));
  if (typeof value === 'string') return JSON.stringify(shorten(value, MOST.characters));
  if (typeof value !== 'object' || !value) return String(value);
  const items = Object.values(value);
  if (items.length > MOST.items || !depth) return `${items.length} values`;
  return `(${items.map((item) => textOf(item, depth - 1)).join(', ')})`;
}
