import type { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { GameState } from '../facade/game-state.js';
import type { ReplicaEvent } from '../replication/index.js';
import type { Room } from '../room/room.js';
import type { Monitor } from '../session/monitor.js';
import { BadNetwork } from './bad-network.js';
import { Counter } from './counter.js';
import { element, setText } from './dom.js';
import { ErrorLog } from './error-log.js';
import { bytesPerSecond, milliseconds, percent } from './format.js';
import { Inspector } from './inspector.js';
import { Links, type Overview } from './links.js';
import { Panel } from './panel.js';
import { Plot } from './plot.js';
import { objectsOf, Traffic } from './traffic.js';

const UPDATE_MS = 250;

/** Hands what a game's monitor is told to the parts of the overlay, and keeps them up to date. */
export class Overlay implements Monitor {
  readonly #links: Links;
  readonly #traffic: Traffic;
  readonly #network: BadNetwork;
  readonly #errors = new ErrorLog();
  readonly #corrections = new Counter(performance.now());
  readonly #plots = {
    roundTrip: new Plot('Round trip', milliseconds, 50),
    loss: new Plot('Packets lost', percent, 0.1),
    delay: new Plot('State delay', milliseconds, 50),
    received: new Plot('Received', bytesPerSecond, 5000),
    sent: new Plot('Sent', bytesPerSecond, 5000),
    corrections: new Plot(
      'Corrections',
      (rate = 0) => `${this.#corrections.total} (${Math.round(rate)}/s)`,
      5,
    ),
  };
  readonly #heading = {
    figures: element('span', {}, 'Network'),
    warning: element('span', { class: 'warning' }),
    errors: element('span', { class: 'bad' }),
  };
  readonly #panel: Panel;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(
    readonly game: GameState,
    readonly room: Room | undefined,
    parent: Element | undefined,
    isFolded: boolean | undefined,
  ) {
    this.#links = new Links(game, room);
    this.#traffic = new Traffic(game);
    this.#network = new BadNetwork(game);
    const plots = Object.values(this.#plots).map((plot) => plot.element);
    const parts = [this.#network, this.#links, this.#traffic, this.#errors, new Inspector(game)];
    this.#panel = new Panel(
      Object.values(this.#heading),
      [element('div', { class: 'plots' }, ...plots), ...parts.map((part) => part.element)],
      parent,
      isFolded,
    );
    game.monitor = this;
    void this.#update();
  }

  sent(objects: readonly AnyObject[]): void {
    for (const object of objects) this.#traffic.count('out', object);
  }

  received(events: readonly ReplicaEvent[]): void {
    for (const event of events) {
      if (event.kind === 'state')
        for (const object of objectsOf(event)) this.#traffic.count('in', object);
      else if (event.kind === 'message') this.#traffic.count('in', event.message);
    }
  }

  error(error: GameStateError, peerId?: string): void {
    this.#errors.add(error, peerId && this.#links.nameOf(peerId));
  }

  correction(): void {
    this.#corrections.total++;
  }

  linkAdded(): void {
    this.#network.apply();
  }

  close(): void {
    if (this.game.monitor !== this) return;
    this.game.monitor = undefined;
    clearTimeout(this.#timer);
    this.#network.restore();
    this.#panel.remove();
  }

  async #update(): Promise<void> {
    const overview = await this.#links.update();
    if (this.game.monitor !== this) return;
    this.#timer = setTimeout(() => void this.#update(), UPDATE_MS);
    const now = performance.now();
    this.#network.apply();
    this.#traffic.update(now);
    this.#corrections.update(now);
    this.#showPlots(overview);
    this.#showHeading(overview);
    this.#panel.keepInPage();
  }

  #showPlots({ roundTripMs, loss, stateAgeMs, received, sent }: Overview): void {
    const plots = this.#plots;
    plots.roundTrip.add(roundTripMs);
    plots.loss.add(loss);
    plots.delay.add(stateAgeMs);
    plots.received.add(received);
    plots.sent.add(sent);
    plots.corrections.add(this.#corrections.perSecond);
  }

  /** All that shows while it is folded. */
  #showHeading({ transport, roundTripMs, loss }: Overview): void {
    const { figures, warning, errors } = this.#heading;
    const { count } = this.#errors;
    const part = (isShown: unknown, text: string): string => (isShown ? ` · ${text}` : '');
    setText(
      figures,
      transport +
        part(roundTripMs !== undefined, milliseconds(roundTripMs)) +
        part(loss !== undefined, `${percent(loss)} lost`),
    );
    setText(
      warning,
      part(this.room?.status === 'reconnecting', 'reconnecting') +
        part(this.#network.isOn, 'simulated'),
    );
    setText(errors, part(count, count > 1 ? `${count} errors` : '1 error'));
  }
}
