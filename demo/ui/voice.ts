import type { Room } from '../net/room.js';
import { byId } from './dom.js';
import { forAWhile, warn } from './problems.js';

/** The switch that sends our microphone. */
export function setUpVoice(room: Room): void {
  const voice = byId<HTMLInputElement>('voice');
  let microphone: MediaStreamTrack | null = null;
  const switchVoice = async (): Promise<void> => {
    if (!navigator.mediaDevices) throw new Error('Voice needs HTTPS or localhost.');
    const stream = voice.checked && (await navigator.mediaDevices.getUserMedia({ audio: true }));
    microphone?.stop();
    microphone = stream ? stream.getAudioTracks()[0]! : null;
    // It may have been switched off while the browser was asking.
    if (!voice.checked) microphone?.stop();
    await room.setVoice(voice.checked ? microphone : null);
  };
  voice.onchange = () =>
    switchVoice().catch((error: unknown) => {
      voice.checked = false;
      const isRecent = forAWhile();
      warn(`Voice is off. ${(error as Error).message}`, () => isRecent() && !voice.checked);
    });
}
