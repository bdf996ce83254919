import { useCallback, useEffect, useRef, useState } from 'react';
import { startVoice, type Voice, type VoiceOptions } from '../voice/voice.js';
import { useLatest, useSelection } from './provider.js';
import { useRoom } from './room-hooks.js';

/**
 * Voice for as long as the component is mounted, which renders at each of its `change` events.
 * `positionOf` and `camera` may be new in each render. The other options are read once in each
 * room. One who has muted stays so in the next room.
 */
export function useVoice(options: VoiceOptions = {}): Voice | undefined {
  const [room, latest] = [useRoom(), useLatest(options)];
  const [voice, setVoice] = useState<Voice>();
  const wasMuted = useRef(false);
  useEffect(() => {
    if (!room) return undefined;
    const { pushToTalk } = latest.current;
    const started = startVoice(room, {
      ...latest.current,
      ...(wasMuted.current && { isMuted: true }),
      positionOf: (playerId) => latest.current.positionOf?.(playerId),
      camera: () => {
        const { camera } = latest.current;
        return typeof camera === 'function' ? camera() : camera;
      },
    });
    setVoice(started);
    return () => {
      // One who has muted stays so through a hot reload, and in the next room.
      if (!pushToTalk) wasMuted.current = started.isMuted;
      started.close();
      setVoice(undefined);
    };
  }, [room]);
  const subscribe = useCallback(
    (listener: () => void) => voice?.on('change', listener) ?? (() => undefined),
    [voice],
  );
  useSelection(subscribe, () => [
    voice?.microphone,
    voice?.isMuted,
    voice?.isBlocked,
    voice?.speaking,
  ]);
  return voice;
}
