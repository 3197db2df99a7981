import { promisify } from 'node:util';
import type { SessionSlot } from '../../guards/auth-request.js';
import { unavailable } from '../../support/errors.js';
import { readSession } from '../internals/run-session.js';
import type { Middleware, NodeRequest } from '../request/node-request.js';
import { tenantOf } from '../tenants/request-tenant.js';
import { ExpressSession } from './express-session.js';
import type { ReplacedCookies } from './replaced-cookies.js';

/** The session as the store has it at one message of a socket. It is never written back. */
export class SocketSession extends ExpressSession {
  constructor(
    private readonly message: NodeRequest,
    private readonly handshake: NodeRequest,
    private readonly middleware: Middleware | undefined,
    replaced: ReplacedCookies,
  ) {
    super(message, replaced);
  }

  override load(): Promise<void> {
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
    // An express-session on the socket's own server cannot open a tenant's cookie, and has begun an empty session.
    const isSealed = Boolean(middleware && tenantOf(message)?.tag);
    if (store && sessionID && !isSealed) {
      // The handshake has been through express-session, but what that read is old by now.
      const data = await promisify(store.get.bind(store))(sessionID);
      if (data) store.createSession(Object.assign(message, { sessionID }) as never, data);
      else store.generate(message);
    } else if (middleware) {
      await readSession(middleware, message);
    } else {
      throw new Error(`no express-session runs on it. Pass the app's middleware as AuthModule's "session"`);
    }
  }
}
