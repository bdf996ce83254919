import type { Integer } from 'gamestate-rtp';
import type { Vector3, Vector3Like } from 'three';
import type { World } from './objects.js';
import { isOnPitch } from './pitch.js';

export type Power = 'speed' | 'kick';

interface Spot {
  id: number;
  power: Power;
  home: Vector3Like;
}

/** The ids are fixed, so players who meet keep one pickup of each, the host's. */
const SPOTS: Spot[] = [
  { id: 2, power: 'speed', home: { x: -2, y: 0, z: 2.7 } },
  { id: 3, power: 'speed', home: { x: 2, y: 0, z: -2.7 } },
  { id: 4, power: 'kick', home: { x: -2, y: 0, z: -2.7 } },
  { id: 5, power: 'kick', home: { x: 2, y: 0, z: 2.7 } },
];
const REACH = 0.85;
/** A touch lasts until we are this far off, or two players would snatch a pickup to and fro. */
const APART = 1.5;

/** Nothing, for a pickup that some peer made up. */
export function powerOf(id: Integer): Power | undefined {
  return SPOTS.find((spot) => spot.id === id)?.power;
}

/** The room's pickups, as one player handles them. Whoever carries one owns it. */
export class Pickups {
  readonly #carried = new Set<Spot>();
  readonly #claiming = new Set<Spot>();
  readonly #touching = new Set<Spot>();

  constructor(readonly world: World) {}

  has(power: Power): boolean {
    return [...this.#carried].some((spot) => spot.power === power);
  }

  /** Takes what our player touches, and moves what is ours. */
  update(player: Vector3): void {
    const { world } = this;
    for (const spot of SPOTS) {
      const pickup = world.get('Pickup', spot.id);
      const isOurs = world.controls('Pickup', spot.id);
      if (!isOurs) this.#carried.delete(spot);
      if (this.#claiming.has(spot)) continue;

      if (!pickup) {
        if (world.isHost) this.#putDown(spot, spot.home);
      } else if (this.#carried.has(spot)) {
        world.publish({ type: 'Pickup', id: spot.id, position: player, isCarried: true });
      } else if (isOurs && pickup.isCarried) {
        // Its carrier left, so it passed to us as the host. It stays where they last had it.
        this.#putDown(spot, isOnPitch(pickup.position) ? pickup.position : spot.home);
      } else {
        const distance = player.distanceTo(pickup.position);
        if (distance > APART) this.#touching.delete(spot);
        if (distance < REACH && !this.#touching.has(spot) && !this.has(spot.power))
          void this.#take(spot);
      }
    }
  }

  /** After a goal, each owner puts its pickups back on their spots. */
  sendHome(): void {
    this.#carried.clear();
    for (const spot of SPOTS)
      if (this.world.controls('Pickup', spot.id)) this.#putDown(spot, spot.home);
  }

  /** Of several who touch it at once, one wins. It is not held, so the next touch takes it over. */
  async #take(spot: Spot): Promise<void> {
    this.#touching.add(spot);
    this.#claiming.add(spot);
    if (await this.world.claim('Pickup', spot.id)) this.#carried.add(spot);
    this.#claiming.delete(spot);
  }

  #putDown({ id }: Spot, position: Vector3Like): void {
    this.world.publish({ type: 'Pickup', id, position, isCarried: false }, { teleport: true });
  }
}
