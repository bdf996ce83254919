import type { MessageOf, ObjectOf, Vector2 } from 'gamestate-rtp';
import { FIELD, RADIUS, type Beam, type Ship } from './rules.js';

const PIXELS_PER_METRE = 40;
const BEAM_MS = 300;
/** A label's height in metres, and at least in the screen's pixels. */
const LABEL = { metres: 0.45, pixels: 11 };
const COLOURS = {
  ours: '#40e0a0',
  other: '#60a0ff',
  drone: '#ff6040',
  hit: '#ffe060',
  miss: '#8894a8',
};

/** Draws the field. It knows nothing of the network. */
export class Canvas {
  readonly #context: CanvasRenderingContext2D;
  #beams: (MessageOf<typeof Beam> & { at: number })[] = [];

  constructor(readonly element: HTMLCanvasElement) {
    element.width = FIELD.width * PIXELS_PER_METRE;
    element.height = FIELD.height * PIXELS_PER_METRE;
    this.#context = element.getContext('2d')!;
    this.#context.scale(PIXELS_PER_METRE, PIXELS_PER_METRE);
    Object.assign(this.#context, { textBaseline: 'middle', lineWidth: 0.06 });
  }

  pointOf({ clientX, clientY }: PointerEvent): Vector2 {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    return {
      x: (FIELD.width * (clientX - left)) / width,
      y: (FIELD.height * (clientY - top)) / height,
    };
  }

  addBeam(beam: MessageOf<typeof Beam>): void {
    const at = performance.now();
    this.#beams = [...this.#beams.filter((each) => at - each.at < BEAM_MS), { ...beam, at }];
  }

  /** Leaves only the beams that have not faded. */
  clear(time: number): void {
    const context = this.#context;
    context.clearRect(0, 0, FIELD.width, FIELD.height);
    for (const { from, to, hasHit, at } of this.#beams) {
      context.globalAlpha = Math.max(0, Math.min(1, 1 - (time - at) / BEAM_MS));
      context.strokeStyle = hasHit ? COLOURS.hit : COLOURS.miss;
      context.beginPath();
      context.moveTo(from.x, from.y);
      context.lineTo(to.x, to.y);
      context.stroke();
    }
    context.globalAlpha = 1;
  }

  drawDrone(at: Vector2): void {
    this.#drawDisc(at, COLOURS.drone);
  }

  drawShip(ship: ObjectOf<typeof Ship>, whose: 'ours' | 'other'): void {
    this.#context.globalAlpha = ship.isAway ? 0.35 : 1;
    this.#drawDisc(ship, COLOURS[whose]);
    this.#drawLabel(ship, `${ship.name} · ${ship.isAway ? 'away' : ship.score}`);
    this.#context.globalAlpha = 1;
  }

  /** Above a disc, or wherever the walls leave room. */
  #drawLabel({ x, y }: Vector2, text: string): void {
    const context = this.#context;
    const size = Math.max(LABEL.metres, (LABEL.pixels * FIELD.width) / this.element.clientWidth);
    context.font = `${size}px system-ui`;
    context.fillStyle = '#e8ecf4';
    const width = Math.min(FIELD.width / 2, context.measureText(text).width);
    const left = Math.max(0.2, Math.min(FIELD.width - 0.2 - width, x - width / 2));
    const rise = RADIUS + size;
    context.fillText(text, left, y > rise + size ? y - rise : y + rise, width);
  }

  #drawDisc({ x, y }: Vector2, colour: string): void {
    const context = this.#context;
    context.fillStyle = colour;
    context.beginPath();
    context.arc(x, y, RADIUS, 0, 2 * Math.PI);
    context.fill();
  }
}
