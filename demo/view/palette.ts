import { CanvasTexture, SRGBColorSpace } from 'three';

export const COLOURS = { blue: '#38bdf8', orange: '#ff8a4c', speed: '#bef264', kick: '#f472b6' };

/** Light and shade are painted once, which costs far less than working them out for each frame. */
export function paint(
  width: number,
  height: number,
  draw: (context: CanvasRenderingContext2D) => void,
): CanvasTexture {
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  draw(canvas.getContext('2d')!);
  return Object.assign(new CanvasTexture(canvas), { colorSpace: SRGBColorSpace });
}

/** Fills the canvas with rings of colour round a point. */
export function radial(
  context: CanvasRenderingContext2D,
  [x, y, radius]: [number, number, number],
  colours: string[],
): void {
  const gradient = context.createRadialGradient(x, y, 0, x, y, radius);
  colours.forEach((colour, index) => gradient.addColorStop(index / (colours.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(-1000, -1000, 2000, 2000);
}

/** A lit, glossy sphere, for `MeshMatcapMaterial`. */
export const GLOSS = paint(128, 128, (context) => {
  radial(context, [50, 40, 105], ['#fff', '#ededf5', '#b4b8d6', '#5d6094']);
  radial(context, [64, 64, 64], [...Array<string>(6).fill('#cfe0ff00'), '#cfe0ff90']);
});

export const SOFT_SPOT = paint(64, 64, (context) =>
  radial(context, [32, 32, 32], ['#ffff', '#fff9', '#fff2', '#fff0']),
);
