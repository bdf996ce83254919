import type { LinkStats, SampleMode } from 'gamestate-rtp';
import type { GameLink } from '../game/objects.js';
import { byId, setText } from './dom.js';
import { inspect } from './inspector.js';
import { createPlot } from './plot.js';
import { warn } from './problems.js';
import { statsOf } from './traffic.js';

const PLOT_MS = 250;
const MODE_HINTS: Record<SampleMode, string> = {
  immediate: 'The newest state as it is. Every lost or late packet shows.',
  delayed: 'Interpolated a little in the past. Smooth, and behind the ghost.',
  predicted: 'Extrapolated to now. Ahead of the ghost, and corrected softly.',
};

/** The controls, the plots and the inspector. */
export class NetworkPanel {
  mode: SampleMode = 'predicted';
  showsGhosts = true;
  readonly #form = byId<HTMLFormElement>('controls');
  readonly #impaired = new Set<GameLink>();
  readonly #plots = {
    bitrate: createPlot('plot-bitrate', 'kbit/s', 200),
    age: createPlot('plot-age', 'ms', 40),
    loss: createPlot('plot-loss', '%', 10),
  };

  constructor(readonly links: () => GameLink[]) {
    this.#form.oninput = () => {
      this.#impaired.clear();
      this.#apply();
    };
    byId('capture').onclick = () => void this.#capture().catch(warn);
    this.#apply();
    setInterval(() => {
      this.#apply();
      void this.#plot();
    }, PLOT_MS);
  }

  #apply(): void {
    const values = new FormData(this.#form);
    const slider = (name: string, unit: string): number => {
      setText(`${name}-value`, `${values.get(name)} ${unit}`);
      return Number(values.get(name));
    };
    const conditions = {
      loss: slider('loss', '%') / 100,
      delayMs: slider('delay', 'ms'),
      jitterMs: slider('jitter', 'ms'),
    };
    this.mode = values.get('mode') as SampleMode;
    this.showsGhosts = values.has('ghosts');
    setText('mode-hint', MODE_HINTS[this.mode]);

    for (const link of this.#impaired) if (link.closed) this.#impaired.delete(link);
    for (const link of this.links()) {
      if (!this.#impaired.has(link)) link.simulate(conditions);
      this.#impaired.add(link);
    }
  }

  async #plot(): Promise<void> {
    const all = await statsOf(this.links());
    const active = all.filter(({ receiveBitrate }) => receiveBitrate > 1000);
    const sum = (of: (stats: LinkStats) => number): number | undefined =>
      active.length ? active.reduce((total, stats) => total + of(stats), 0) : undefined;
    this.#plots.bitrate(sum(({ receiveBitrate }) => receiveBitrate / 1000));
    this.#plots.age(sum(({ stateAgeMs = 0 }) => stateAgeMs / active.length));
    this.#plots.loss(sum(({ loss }) => (100 * loss) / active.length));
  }

  async #capture(): Promise<void> {
    if (!this.links().length) return setText('packet', 'No one is sending.');
    const packet = await Promise.any(this.links().map((link) => link.capturePacket()));
    byId('packet').replaceChildren(...inspect(packet));
    byId('capture').scrollIntoView({ block: 'start' });
  }
}
