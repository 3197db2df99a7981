import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientSession, Connection, mongo } from 'mongoose';
import { Attempt } from '../../sql/attempt.js';
import { atMost } from '../../support/deadline.js';
import { misconfigured, unavailable } from '../../support/errors.js';
import { isTransient, TRANSIENT, withoutValues } from './server-errors.js';

/** A document as the driver gives it. */
export type Row = Record<string, unknown>;

/** What every command must be given. */
export interface Limits {
  maxTimeMS: number;
  signal: AbortSignal;
  session?: ClientSession;
}

type Work<T> = (limits: Limits) => Promise<T>;

const DEFAULT_TIMEOUT = 5000;
const START_UP_TIMEOUT = 60_000;
/** The server gives up a little before we do, so that its answer tells us that nothing was written. */
const SERVER_SHARE = 0.9;
const KILLING_TIME = 1000;
const BATCH = 500;

const keys = new WeakMap<object, Map<string, object>>();

/**
 * Runs commands on the database of a Mongoose connection, with a time limit. They go straight to the driver, and so
 * past Mongoose's buffer, its hooks, its debug log and its `transactionAsyncLocalStorage`.
 */
export class MongoDatabase {
  constructor(
    readonly connection: Connection,
    option: string,
    private readonly timeout = DEFAULT_TIMEOUT,
  ) {
    const { version } = connection.base;
    const [major = 0, minor = 0] = version.split('.').map(Number);
    // An earlier driver takes no signal, and would send a write that we have given up once the server is back.
    if (major < 8 || (major === 8 && minor < 10))
      throw misconfigured(
        option,
        `needs Mongoose 8.10 or later, and this app has ${version}. Upgrade mongoose.`,
      );
  }

  /** One object for each database of a client, since `useDb()` makes a new connection each time. Ask after a command. */
  get key(): object {
    const [client, name] = [this.connection.getClient(), this.native.databaseName];
    const byName = keys.get(client) ?? new Map<string, object>();
    if (!byName.has(name)) keys.set(client, byName.set(name, {}));
    return byName.get(name)!;
  }

  /** For use inside `read`, `write` and `prepare`, which wait until Mongoose has connected. */
  get native(): mongo.Db {
    return this.connection.db!;
  }

  /** Whatever the app has set, it reads the newest data on the primary, and its writes are acknowledged. */
  collection<T extends mongo.Document = Row>(
    name: string,
    own?: mongo.WriteConcernSettings,
  ): mongo.Collection<T> {
    const { native } = this;
    const concern: mongo.WriteConcernSettings | undefined =
      own && Object.keys(own).length > 0 ? own : native.writeConcern;
    return native.collection<T>(name, {
      readPreference: 'primary',
      readConcern: { level: 'local' },
      writeConcern: concern?.w === 0 ? { ...concern, w: 1 } : concern,
    });
  }

  /** `undefined` if there is no such collection. */
  async describe(name: string, limits: Limits): Promise<mongo.CollectionInfo | undefined> {
    const options = { ...limits, nameOnly: false, readPreference: 'primary' } as const;
    return (await this.native.listCollections({ name }, options).toArray())[0];
  }

  /** The `_id` of every document in this range, in batches. */
  async *idsIn(name: string, range?: Row): AsyncIterable<unknown[]> {
    const options = { projection: { _id: 1 }, sort: { _id: 1 }, limit: BATCH, batchSize: BATCH } as const;
    for (let rest = range, more = true; more;) {
      const filter: Row = rest ? { _id: rest } : {};
      const rows = await this.read((limits) =>
        this.collection(name)
          .find(filter, { ...limits, ...options })
          .toArray(),
      );
      yield rows.map(({ _id }) => _id);
      more = rows.length === BATCH;
      rest = { ...range, $gt: rows.at(-1)?._id };
    }
  }

  /** Any failure is an outage, unless the app's transaction can be tried again. */
  read<T>(work: Work<T>, session?: ClientSession): Promise<T> {
    return this.attempt(work, this.timeout, () => session).catch(asOutage);
  }

  /** As `read`. Without the app's session, it runs in one of its own, by which we can stop it on the server. */
  async write<T>(work: Work<T>, session?: ClientSession): Promise<T> {
    let own: ClientSession | undefined;
    const open = () =>
      session ?? (own = this.connection.getClient().startSession({ causalConsistency: false }));
    try {
      return await this.attempt(work, this.timeout, open).catch(asOutage);
    } finally {
      await own?.endSession();
    }
  }

  /** For start-up, which waits longer, and reads the error's `code`. */
  prepare<T>(work: Work<T>): Promise<T> {
    return this.attempt(work, Math.max(this.timeout, START_UP_TIMEOUT), () => undefined);
  }

  private attempt<T>(
    work: Work<T>,
    timeout: number,
    openSession: () => ClientSession | undefined,
  ): Promise<T> {
    let stopping: Promise<void> | undefined;
    return Attempt.run(timeout, async (attempt) => {
      attempt.waitingFor = 'Mongoose has not connected.';
      while (!this.connection.db) {
        await sleep(20);
        attempt.assertWanted();
      }
      attempt.waitingFor = 'MongoDB has no primary that answers, or all connections of the pool are in use.';
      const controller = new AbortController();
      let session: ClientSession | undefined;
      try {
        session = openSession();
        attempt.onGiveUp = () => {
          controller.abort();
          stopping = session && this.stop(session);
        };
        return await work({
          maxTimeMS: Math.ceil(timeout * SERVER_SHARE),
          signal: controller.signal,
          session,
        });
      } catch (error) {
        const told = withoutValues(error);
        throw session?.inTransaction() && isTransient(error) ? this.asTransient(told) : told;
      }
    }).finally(() => stopping);
  }

  /** The driver retries only for an error of its own class. */
  private asTransient(told: Error): Error {
    const error = Object.assign(new this.connection.base.mongo.MongoError(told.message), told);
    error.addErrorLabel(TRANSIENT);
    return error;
  }

  /** The server goes on with a write whose connection has closed. After this, it cannot land. */
  private async stop(session: ClientSession): Promise<void> {
    // The driver then lends this session to nobody else, whose work a late kill would stop.
    session.serverSession.isDirty = true;
    const start = performance.now();
    // `serverApi.strict` refuses this command.
    if (await this.obeys({ killSessions: [session.id] })) return;
    // Not by the session's own method, after which the driver would skip the app's commit in silence.
    if (session.inTransaction()) await this.obeys({ abortTransaction: 1 }, session);
    // The write may have been sent just now, so all of its `maxTimeMS` must pass.
    else await sleep(Math.max(0, start + this.timeout - performance.now()));
  }

  private async obeys(command: Row, session?: ClientSession): Promise<boolean> {
    const time = Math.min(Math.ceil(this.timeout), KILLING_TIME);
    const options = { session, signal: AbortSignal.timeout(time), readPreference: 'primary' } as const;
    const sent = this.connection.getClient().db('admin').command(command, options);
    return (await atMost(time, sent).catch(() => undefined)) !== undefined;
  }
}

function asOutage(error: unknown): never {
  throw isTransient(error) ? error : unavailable('A query', error);
}
