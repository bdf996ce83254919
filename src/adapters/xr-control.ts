// Decides which of a session's input sources fills each side of a GameControl1.

import { badValue } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { GameControl1 } from '../codec/types.js';
import {
  addStandardGamepad,
  addXRButtons,
  addXRGamepad,
  atRest,
  checkGamepad,
  type GamepadLike,
  type Side,
} from './gamepad.js';
import { isObject, type Untimed } from './values.js';

interface Source {
  readonly handedness: string;
  readonly gamepad: GamepadLike;
  readonly hand?: unknown;
  readonly profiles?: readonly string[];
  readonly targetRayMode?: string;
}

/** Without the `hand-tracking` feature a hand has no `hand`, and only its profiles tell. */
function isController({ hand, profiles, targetRayMode = 'tracked-pointer' }: Source): boolean {
  const isHand = hand || profiles?.some((profile) => profile.startsWith('generic-hand'));
  return !isHand && targetRayMode === 'tracked-pointer';
}

/** Controllers that know their side choose first, then known layouts, then larger ones. */
function byClaim(a: Source, b: Source): number {
  const lead = (test: (source: Source) => boolean): number => Number(test(b)) - Number(test(a));
  return (
    lead(({ handedness }) => handedness !== 'none') ||
    lead(({ gamepad }) => gamepad.mapping === 'xr-standard') ||
    b.gamepad.buttons.length - a.gamepad.buttons.length
  );
}

/** The sides that a source may fill, the preferred one first. */
function sidesOf({ handedness }: Source): [Side, ...Side[]] {
  return handedness === 'left' || handedness === 'right' ? [handedness] : ['right', 'left'];
}

function withGamepads(sources: Iterable<Partial<Record<keyof Source, unknown>>>): Source[] {
  if (!isObject(sources) || !(Symbol.iterator in sources))
    throw badValue('sources', 'a list of XRInputSource', sources);
  return [...sources].filter((source, index): source is Source => {
    if (!isObject(source)) throw badValue(`sources[${index}]`, 'an XRInputSource', source);
    if (source.gamepad) checkGamepad(`sources[${index}].gamepad`, source.gamepad);
    return Boolean(source.gamepad);
  });
}

/**
 * Reads `session.inputSources` as one gamepad, with one controller on each side, whatever their
 * order.
 *
 * - A touchpad and its click stand in for a missing stick.
 * - A controller with no handedness takes a free side, the right first.
 * - A hand, transient pointer or gaze that has a gamepad fills its side (the right if it has none)
 *   if no controller does. A pinch is the trigger. A screen touch does the same, without its axes.
 * - A gamepad with the `'standard'` mapping fills both sides.
 * - A source with no gamepad is ignored. Listen for the session's `select` events instead.
 */
export function controlFromXR(
  sources: Iterable<{
    /** `'left'`, `'right'` or `'none'`. */
    readonly handedness: string;
    /** The source's buttons and axes, if it has any. */
    readonly gamepad?: GamepadLike | null;
  }>,
  id: Integer,
): Untimed<GameControl1> {
  const control = atRest(id);
  const controllers: Source[] = [];
  const others: Source[] = [];
  for (const source of withGamepads(sources)) {
    if (source.gamepad.mapping === 'standard') addStandardGamepad(control, source.gamepad);
    else (isController(source) ? controllers : others).push(source);
  }

  const taken = new Set<Side>();
  for (const controller of controllers.sort(byClaim)) {
    const side = sidesOf(controller).find((candidate) => !taken.has(candidate));
    if (!side) continue;
    taken.add(side);
    addXRGamepad(control, controller.gamepad, side, controller.profiles);
  }
  for (const source of others) {
    const [side] = sidesOf(source);
    // A hand that holds a controller can look as if it pinches.
    if (taken.has(side)) continue;
    // A screen's axes say where it is touched, which is no push of a stick.
    if (source.targetRayMode === 'screen') addXRButtons(control, source.gamepad, side);
    else addXRGamepad(control, source.gamepad, side, source.profiles);
  }
  return control;
}
