import { setTimeout as sleep } from 'node:timers/promises';
import { startDeadline } from '../../support/deadline.js';
import { logger, messageOf, unavailable } from '../../support/errors.js';
import type { Commands } from './client.js';

const MAX_TRIES = 10;
const RETRY_PAUSE = 50;

/** A script, with the key that it works on and, if it must not take effect twice, the key of its receipt. */
export interface Call {
  script: string;
  key: string;
  receipt?: string;
  args?: (string | number)[];
}

/** Sends commands, and gives up on those that Redis does not answer in time. */
export class RedisConnection {
  private keepsReceipts = true;

  constructor(
    private readonly client: Commands,
    private readonly timeout: number,
  ) {}

  /** An answer for each key. They share a timer but fail one by one, so a dead shard spares the others. */
  getEach(keys: string[]): Promise<unknown>[] {
    return this.guarded(keys.map((key) => () => this.client.get(key)));
  }

  /** If `call` was sent and then failed, it may have run or may still run. `undo` is then sent after it. */
  async run(call: Call, undo?: Call): Promise<unknown> {
    const isSent = this.client.isConnected();
    try {
      return await this.guarded([() => this.send(call)])[0];
    } catch (error) {
      if (isSent && undo) this.sendInBackground(undo);
      throw error;
    }
  }

  /** Waits in the client's queue for as long as Redis is away. */
  sendInBackground(call: Call): void {
    // Without its receipt, it could not tell whether the command before it has run.
    if (this.keepsReceipts) this.send(call).catch(() => undefined);
  }

  private async send(call: Call, tries = 1): Promise<unknown> {
    const { script, key, receipt, args = [] } = call;
    const keys = receipt && this.keepsReceipts ? [key, receipt] : [key];
    try {
      return await this.client.eval(script, keys, args.map(String));
    } catch (error) {
      const message = messageOf(error);
      // With either error Redis has run nothing. TRYAGAIN means that the slot is moving to another node.
      if (message.startsWith('TRYAGAIN') && tries < MAX_TRIES) await sleep(RETRY_PAUSE);
      else if (message.includes('CROSSSLOT') && keys.length > 1) this.stopKeepingReceipts();
      else throw error;
      return this.send(call, tries + 1);
    }
  }

  private stopKeepingReceipts(): void {
    if (!this.keepsReceipts) return;
    this.keepsReceipts = false;
    logger.warn(
      'This Redis does not place keys as Redis Cluster does, so a command that the client sends twice can take effect twice. ' +
        'With ioredis, set autoResendUnfulfilledCommands to false.',
    );
  }

  private guarded(commands: (() => Promise<unknown>)[]): Promise<unknown>[] {
    let outage: Error | undefined;
    const failure = (error: unknown) => (outage ??= unavailable('A Redis command', error));
    // Both clients queue commands while disconnected, which would make every request wait out the timeout.
    if (!this.client.isConnected())
      return commands.map(() => Promise.reject(failure('the client is not connected')));

    const rejects: ((error: Error) => void)[] = [];
    const stop = startDeadline(this.timeout, () => {
      for (const reject of rejects) reject(failure(`no answer in ${this.timeout} ms`));
    });
    let open = commands.length;
    // Promise.race would be shorter, but makes twice the promises, and every request comes through here.
    return commands.map(
      (command) =>
        new Promise((resolve, reject) => {
          rejects.push(reject);
          const succeed = (reply: unknown) => {
            if (--open === 0) stop();
            resolve(asText(reply));
          };
          const fail = (error: unknown) => {
            if (--open === 0) stop();
            reject(failure(error));
          };
          try {
            command().then(succeed, fail);
          } catch (error) {
            fail(error);
          }
        }),
    );
  }
}

/** With a type mapping, node-redis gives Buffers for text. */
function asText(reply: unknown): unknown {
  if (Array.isArray(reply)) return reply.map(asText);
  return Buffer.isBuffer(reply) ? reply.toString() : reply;
}
