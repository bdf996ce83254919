import { MAX_SIMULATED_DELAY_MS } from '../common/limits.js';
import type { GameState } from '../facade/game-state.js';
import type { LinkCore } from '../facade/link.js';
import type { NetworkConditions } from '../protocol/messages.js';
import { element, note, section, setText } from './dom.js';
import { milliseconds, percent } from './format.js';
import { dragWithoutFocus } from './game-input.js';

const SLIDERS = [
  { key: 'loss', label: 'Loss', max: 100, step: 1, scale: 100, format: percent },
  { key: 'delayMs', label: 'Delay', max: 500, step: 5, scale: 1, format: milliseconds },
  { key: 'jitterMs', label: 'Jitter', max: 200, step: 5, scale: 1, format: milliseconds },
] as const;

/** Sliders that impair every link of a game. They add to what the app has given to `simulate`. */
export class BadNetwork {
  readonly element = section(
    'Bad network',
    ...SLIDERS.map((slider) => this.#createSlider(slider)),
    note('Added to what this page receives.'),
  );
  readonly #conditions = { loss: 0, delayMs: 0, jitterMs: 0 };
  readonly #impaired = new WeakMap<LinkCore, Record<'own' | 'applied', NetworkConditions>>();

  constructor(readonly game: GameState) {}

  get isOn(): boolean {
    return Object.values(this.#conditions).some(Boolean);
  }

  /** Reaches the links that are new, or on which the app has called `simulate` since. */
  apply(): void {
    if (!this.isOn) return;
    for (const link of this.game.openLinks) {
      const own = link.conditions;
      if (own === this.#impaired.get(link)?.applied) continue;
      const { loss, delayMs, jitterMs } = this.#conditions;
      link.simulate({
        loss: 1 - (1 - loss) * (1 - (own.loss ?? 0)),
        delayMs: Math.min(MAX_SIMULATED_DELAY_MS, delayMs + (own.delayMs ?? 0)),
        jitterMs: Math.min(MAX_SIMULATED_DELAY_MS, jitterMs + (own.jitterMs ?? 0)),
      });
      this.#impaired.set(link, { own, applied: link.conditions });
    }
  }

  restore(): void {
    for (const link of this.game.openLinks) {
      const impaired = this.#impaired.get(link);
      if (impaired?.applied === link.conditions) link.simulate(impaired.own);
    }
  }

  #createSlider({ key, label, max, step, scale, format }: (typeof SLIDERS)[number]): HTMLElement {
    const range = { min: '0', max: `${max}`, step: `${step}`, value: '0' };
    const input = element('input', { type: 'range', 'aria-label': label, ...range });
    const shown = element('span', {}, format(0));
    input.addEventListener('input', () => {
      const text = format((this.#conditions[key] = input.valueAsNumber / scale));
      setText(shown, text);
      input.setAttribute('aria-valuetext', text);
      this.restore();
      this.apply();
    });
    dragWithoutFocus(input);
    // A click on a `label` would focus the slider.
    return element('div', { class: 'slider' }, element('span', {}, label), input, shown);
  }
}
