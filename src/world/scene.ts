import type { Catalog } from '../codec/catalog.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Moment } from '../motion/moment.js';
import { PoseSampler } from '../motion/world-pose.js';
import { parentTypes } from '../common/identity.js';
import { MAX_PARENT_DEPTH } from '../common/limits.js';
import type { NodeView } from '../session/view.js';
import type { Entry } from './entry.js';
import type { HandOver } from './hand-over.js';

/** A removed object is kept for the longest playout delay, by when it has been played out. */
const KEEP_REMOVED_MS = 5000;
const TIDY_MS = 500;
const MAX_ENDED = 16_384;

/** The incarnations of one id that may be drawn: the current one, and removed ones still playing out. */
interface SceneObject {
  type: string;
  id: Integer;
  current?: HandOver;
  /** Oldest first. */
  ended: HandOver[];
}

/**
 * The shared objects that are drawn. One appears when delayed playback reaches it, and stays until
 * played out.
 */
export class Scene {
  readonly poses: PoseSampler<HandOver, Moment>;
  /** By type and id. */
  readonly #sceneObjects = new Map<string, Map<Integer, SceneObject>>();
  /** The same in one list, or empty until that is next needed. */
  readonly #list: SceneObject[] = [];
  /** Oldest first. */
  readonly #endings: { sceneObject: SceneObject; at: number }[] = [];
  #tidiedAt = -Infinity;

  constructor(
    catalog: Catalog,
    readonly now: () => number,
  ) {
    this.poses = new PoseSampler<HandOver, Moment>({
      parentTypes: parentTypes(catalog),
      maxDepth: MAX_PARENT_DEPTH,
      find: ({ name }, id, moment) => this.find(name, id, moment),
      sample: (drawing, moment, out) => drawing.sample(moment, out),
    });
  }

  /** Notes what draws an entry now. What drew it before is kept until it has played out. */
  note({ layout, id, shown, drawing }: Entry): void {
    const current = shown && drawing;
    const byId = (layout && this.#sceneObjects.get(layout.name)) ?? new Map<Integer, SceneObject>();
    let sceneObject = byId.get(id);
    if (sceneObject?.current === current) return;
    if (!sceneObject) {
      this.#sceneObjects.set(
        layout!.name,
        byId.set(id, (sceneObject = { type: layout!.name, id, ended: [] })),
      );
      this.#list.length = 0;
    }
    if (sceneObject.current) {
      sceneObject.ended.push(sceneObject.current);
      this.#endings.push({ sceneObject, at: this.now() });
    }
    sceneObject.current = current;
    this.#tidy();
  }

  find(type: string, id: Integer, moment: Moment): HandOver | undefined {
    const sceneObject = this.#sceneObjects.get(type)?.get(id);
    return sceneObject && drawingAt(sceneObject, moment);
  }

  sampleAll(moment: Moment, objects: AnyObject[], only?: string): void {
    const sceneObjects = this.#all;
    let count = 0;
    for (let index = 0; index < sceneObjects.length; index++) {
      const { type } = sceneObjects[index]!;
      const drawing = (only ?? type) === type && drawingAt(sceneObjects[index]!, moment);
      if (!drawing) continue;
      if (objects[count]?.type !== type) objects[count] = { type: '' };
      drawing.sample(moment, objects[count++]!);
    }
    objects.length = count;
  }

  draw(moment: Moment, view: NodeView, only?: string): void {
    const sceneObjects = this.#all;
    for (let index = 0; index < sceneObjects.length; index++) {
      if (only !== undefined && sceneObjects[index]!.type !== only) continue;
      const drawing = drawingAt(sceneObjects[index]!, moment);
      drawing?.sample(moment, view.stateOf(drawing));
    }
  }

  clear(): void {
    this.#sceneObjects.clear();
    this.#list.length = this.#endings.length = 0;
  }

  get #all(): SceneObject[] {
    const list = this.#list;
    if (!list.length)
      for (const byId of this.#sceneObjects.values())
        for (const sceneObject of byId.values()) list.push(sceneObject);
    return list;
  }

  #tidy(): void {
    const now = this.now();
    const endings = this.#endings;
    if (now - this.#tidiedAt < TIDY_MS && endings.length <= MAX_ENDED) return;
    this.#tidiedAt = now;
    const kept = endings.findIndex(
      ({ at }, index) => now - at < KEEP_REMOVED_MS && endings.length - index < MAX_ENDED / 2,
    );
    for (const { sceneObject } of endings.splice(0, kept < 0 ? Infinity : kept)) {
      sceneObject.ended.shift();
      if (sceneObject.current || sceneObject.ended.length) continue;
      this.#sceneObjects.get(sceneObject.type)!.delete(sceneObject.id);
      this.#list.length = 0;
    }
  }
}

/** The latest generation that has begun, unless it is over. */
function drawingAt({ current, ended }: SceneObject, moment: Moment): HandOver | undefined {
  if (current && !current.isUnborn(moment)) return current;
  for (let index = ended.length - 1; index >= 0; index--) {
    const drawing = ended[index]!;
    if (!drawing.isUnborn(moment)) return drawing.isPlayedOut(moment) ? undefined : drawing;
  }
  return undefined;
}
