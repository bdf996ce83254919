import { element, setText } from './dom.js';

const POINTS = 60;
const HEIGHT = 20;
const SVG = 'http://www.w3.org/2000/svg';

/** A figure, over a line of its recent values. */
export class Plot {
  readonly element: HTMLElement;
  readonly #figure = element('b');
  readonly #line = document.createElementNS(SVG, 'path');
  readonly #values = Array<number | undefined>(POINTS).fill(undefined);

  /** The scale reaches at least `leastTop`, so that noise looks small. */
  constructor(
    label: string,
    readonly format: (value: number | undefined) => string,
    readonly leastTop: number,
  ) {
    const picture = document.createElementNS(SVG, 'svg');
    picture.setAttribute('viewBox', `0 0 ${POINTS - 1} ${HEIGHT}`);
    picture.setAttribute('preserveAspectRatio', 'none');
    picture.setAttribute('aria-hidden', 'true');
    picture.append(this.#line);
    const caption = element('span', { class: 'dim' }, label);
    const attributes = { class: 'plot', role: 'group', 'aria-label': label };
    this.element = element('div', attributes, caption, this.#figure, picture);
  }

  /** With no value, the line has a gap. */
  add(value: number | undefined): void {
    const values = this.#values;
    values.shift();
    values.push(value);
    const top = Math.max(this.leastTop, ...values.map((each) => each ?? 0));
    const steps = values.map((each, at) => {
      if (each === undefined) return '';
      const y = HEIGHT * (1 - Math.max(0, each) / top);
      return `${values[at - 1] === undefined ? 'M' : 'L'}${at} ${y.toFixed(1)}`;
    });
    this.#line.setAttribute('d', steps.join(''));
    setText(this.#figure, this.format(value));
  }
}
