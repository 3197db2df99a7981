import { io } from 'socket.io-client';
import { cleanUp } from './lifecycle.js';

/** Connects to a gateway. Gives a function that sends "me", and gives the answer or the refusal's code. */
export function connectSocket(url: string, options: Parameters<typeof io>[1]) {
  const socket = io(url, { transports: ['websocket'], forceNew: true, ...options });
  cleanUp(() => socket.close());
  return () =>
    new Promise((resolve) =>
      socket
        .once('answer', resolve)
        .once('exception', ({ code }) => resolve(code))
        .emit('me'),
    );
}
