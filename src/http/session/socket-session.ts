import type { ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import type { SessionSlot } from '../../guards/auth-request.js';
import { unavailable } from '../../support/errors.js';
import type { NodeRequest } from '../node-request.js';
import { ExpressSession } from './express-session.js';
import type { Middleware } from './session-middleware.js';

/** The session as the store has it at one message of a socket. It is never written back. */
export class SocketSession extends ExpressSession {
  private loading?: Promise<void>;

  constructor(
    private readonly message: NodeRequest,
    private readonly handshake: NodeRequest,
    private readonly middleware: Middleware | undefined,
  ) {
    super(message);
  }

  load(): Promise<void> {
    return (this.loading ??= this.read().catch((error: unknown) => {
      throw unavailable("Loading a socket's session", error);
    }));
  }

  override slot(guard: string): SessionSlot | undefined {
    return this.message.headers.cookie ? super.slot(guard) : undefined;
  }

  private async read(): Promise<void> {
    const { message, middleware } = this;
    const { sessionStore: store, sessionID } = this.handshake;
    if (!message.headers.cookie) return;
    if (store && sessionID) {
      // The handshake has been through express-session, but what that read is old by now.
      const data = await promisify(store.get.bind(store))(sessionID);
      if (data) store.createSession(Object.assign(message, { sessionID }) as never, data);
      else store.generate(message);
    } else if (middleware) {
      // It saves when the response ends, which this one never does.
      await promisify(middleware)(message, {} as ServerResponse);
    } else {
      throw new Error(`no express-session runs on it. Pass the app's middleware as AuthModule's "session"`);
    }
  }
}
