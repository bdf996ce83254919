/** With a precision, an object that has not changed is not sent. This says where such a stretch lies. */
export const Rest = {
  none: 0,
  /** The state is the last one again: the object has stopped. */
  begins: 1,
  /** The object was still until just before this state. */
  ends: 2,
} as const;
export type Rest = (typeof Rest)[keyof typeof Rest];

export interface PublishSettings {
  time: number;
  priority: number;
  teleport: boolean;
  /** How many earlier states go with each; by type if not given. */
  history?: number;
  /** One for each object. */
  rests?: readonly Rest[];
  /** The keys of the objects that were in the same small array, and have not changed. */
  companions?: readonly string[];
}

export function historyOf(type: string, settings: PublishSettings): number {
  return settings.history ?? (type === 'GameControl1' ? 8 : 0);
}
