import type { SampleMode } from 'gamestate-rtp';
import { byId, setText } from './dom.js';

const MODE_HINTS: Record<SampleMode, string> = {
  immediate: 'The newest state as it is. Every lost or late packet shows.',
  delayed: 'Interpolated a little in the past. Smooth, and behind the ghost.',
  predicted: 'Extrapolated to now. Ahead of the ghost, and corrected softly.',
};

/** How the panel says to draw other players. */
export class DrawingOptions {
  mode: SampleMode = 'predicted';
  showsGhosts = true;
  readonly #form = byId<HTMLFormElement>('drawing');

  constructor() {
    this.#form.oninput = () => this.#read();
    this.#read();
  }

  #read(): void {
    const values = new FormData(this.#form);
    this.mode = values.get('mode') as SampleMode;
    this.showsGhosts = values.has('ghosts');
    setText('mode-hint', MODE_HINTS[this.mode]);
  }
}
