import type { KnownObject } from '../src/codec/options.js';
import type { TypeDefinition } from '../src/codec/type-definition.js';
import type { TransformOptions } from '../src/protocol/messages.js';
import { unnamedId } from '../src/common/identity.js';
import { isInternal } from '../src/common/internal-types.js';
import { serve } from './serve.js';
import { createFrameTransform } from './tap.js';

export type { TransformOptions };

/** The options of `serveGameState`. */
export interface ServeOptions<D extends TypeDefinition = never> {
  /** Hears each new state here in the worker, before the page does. Treat `object` as read-only. */
  onState?: (state: {
    /** The `id` of the peer whose object it is. */
    peerId: string;
    /** The new state. */
    object: KnownObject<D>;
  }) => void;
}

/**
 * Runs the SDK's half in a worker of the app's, which the page passes to `GameState` as `worker`.
 * Call it as the worker starts, before adding listeners: it takes our messages and transforms, and
 * leaves the app's alone.
 */
export function serveGameState<D extends TypeDefinition = never>({
  onState,
}: ServeOptions<D> = {}): void {
  serve(() => {
    const names = new Map<number, string>();
    return (event) => {
      if (event.kind === 'join') names.set(event.peer, event.name ?? unnamedId(event.peer));
      if (event.kind === 'leave') names.delete(event.peer);
      if (event.kind !== 'state' || isInternal(event.object.type)) return;
      try {
        onState?.({
          peerId: names.get(event.peer)!,
          object: event.object as unknown as KnownObject<D>,
        });
      } catch (error) {
        reportError(error);
      }
    };
  });
}

/**
 * Our step in the app's own transform, for the `transformOptions` of a link made with `ownTransform`.
 * Put it before encryption on a sender, and after decryption on a receiver.
 */
export function createStateTransform<Frame = RTCEncodedAudioFrame | RTCEncodedVideoFrame>(
  options: TransformOptions,
): TransformStream<Frame, Frame> {
  return createFrameTransform(options) as TransformStream as TransformStream<Frame, Frame>;
}
