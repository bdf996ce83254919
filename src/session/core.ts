import type { Clock } from '../common/alarm.js';
import type { Messenger } from './messenger.js';
import type { OutgoingState } from './outgoing-state.js';
import type { Session } from './session.js';
import type { Ticker } from './ticker.js';

/** What a server's game has besides. */
export interface ServerCore {
  readonly ticker: Ticker;
  /** Since when interest has kept an object from a player. */
  hiddenSince(peerId: string, key: string): number | undefined;
}

/** All that shared worlds and prediction may use of a game, whatever its transport and its types. */
export interface SessionCore
  extends
    Clock,
    Partial<ServerCore>,
    Pick<
      Session,
      'catalog' | 'dialect' | 'timeoutMs' | 'server' | 'speaksOurPackets' | 'closed' | 'clock'
    >,
    Pick<
      Session,
      'publish' | 'remove' | 'publishInternal' | 'removeInternal' | 'sendChecked' | 'prepare'
    >,
    Pick<
      Session,
      'peersById' | 'observers' | 'internalObserver' | 'report' | 'random32' | 'timeOfNextPublish'
    > {
  /** Whether interest, or `to`, now keeps one of our objects from a peer. */
  isHiddenFrom?(peerId: string, key: string): boolean;
  readonly monitor?: Session['monitor'];
  readonly outgoing: Pick<OutgoingState, 'slots' | 'measure'>;
  readonly messenger: Pick<Messenger, 'expectsNamedPeer' | 'expectsAnyone'>;
}
