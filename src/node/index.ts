// What `gamestate-rtp/room` is in Node. Its types are the page's.

export { joinRoom, listRooms } from './join-room.js';
