import { badValue, type GameStateError } from '../../codec/error.js';
import { ErrorGate } from '../../common/error-gate.js';
import type { LinkStats } from '../../replication/index.js';
import { isRecord } from '../../room/protocol.js';
import type { Peer } from '../../session/peer.js';
import { checkRange } from '../../session/publishing.js';
import type { Ticker } from '../../session/ticker.js';
import { VoiceRoom, type VoiceGame } from '../forwarding/voice-room.js';
import type { SeatedPlayer } from './player-link.js';
import { thrownBy } from './room-log.js';

const REVIEW_MS = 200;

/** All that voice may use of a server's game. */
export interface VoiceHost {
  readonly ticker: Ticker;
  readonly peers: ReadonlyMap<string, Peer>;
  readonly players: ReadonlyMap<string, SeatedPlayer>;
  now(): number;
  run(action: () => void): void;
  report(error: GameStateError): void;
}

/** Answers the forwarding's questions from a game, and its own rule of who hears whom. */
export class GameVoice implements VoiceGame {
  readonly room: VoiceRoom;
  interest?: (speaker: Peer, listener: Peer) => unknown;
  readonly #errors = new ErrorGate();

  /** Nothing if the option does not ask for voice. */
  static open(game: VoiceHost, option: unknown = false): GameVoice | undefined {
    if (option === false) return undefined;
    if (option !== true && !isRecord(option))
      throw badValue('voice', 'true, false or { maxVoices }', option);
    const { maxVoices = 4 } = option === true ? {} : option;
    return new GameVoice(game, checkRange('voice.maxVoices', maxVoices as number, 1, 8));
  }

  private constructor(
    readonly game: VoiceHost,
    maxVoices: number,
  ) {
    this.room = new VoiceRoom(this, maxVoices);
    let reviewedAt = -Infinity;
    game.ticker.phases.sending.add(({ time }) => {
      if (time - reviewedAt < REVIEW_MS - 1) return;
      reviewedAt = time;
      this.room.review();
    });
  }

  now(): number {
    return this.game.now();
  }

  statsOf(id: string): LinkStats | undefined {
    const player = this.game.players.get(id);
    return player?.isConnected && player.transport !== 'websocket' ? player.stats() : undefined;
  }

  mayHear(listenerId: string, speakerId: string): boolean {
    const { game, interest } = this;
    const [listener, speaker] = [game.peers.get(listenerId), game.peers.get(speakerId)];
    if (!listener || !speaker) return false;
    try {
      const answer = !interest || interest(speaker, listener);
      // A promise would pass for a yes, whatever it resolves to.
      if (answer instanceof Promise) throw badValue('its result', 'true or false, at once', answer);
      return !!answer;
    } catch (cause) {
      const error = thrownBy("The voice's interest", cause);
      if (this.#errors.admits(error, game.now())) game.run(() => game.report(error));
      return false;
    }
  }
}
