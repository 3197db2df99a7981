import { Injectable, type HttpException } from '@nestjs/common';
import type { Admission } from '../../index.js';
import type { ActionContext, Reply } from './http/action.js';
import type { Route } from './http/route.js';

/** Unlike an event's listeners, these are part of the work: one that throws stops it. */
class Hook<Args extends unknown[], Result = void> {
  readonly #listeners: ((...args: Args) => Result | Promise<Result>)[] = [];

  add(listener: (...args: Args) => Result | Promise<Result>): void {
    this.#listeners.push(listener);
  }

  async run(...args: Args): Promise<Result[]> {
    const results: Result[] = [];
    for (const listener of this.#listeners) results.push(await listener(...args));
    return results;
  }
}

/** Where features meet without importing each other. A provider adds its listeners in its constructor. */
@Injectable()
export class Hooks {
  /** Runs on each of our routes, once the visitor has been admitted. Throw to refuse. */
  readonly beforeRoute = new Hook<[route: Route, context: ActionContext]>();
  /** Runs once a route's action has worked. It may change the reply. */
  readonly afterRoute = new Hook<[route: Route, context: ActionContext, reply: Reply]>();
  /** May give the refusal that a script gets in place of ours. */
  readonly refusal = new Hook<[error: HttpException], HttpException | undefined>();
  /** Runs in our route guards, which an app may use without any of the core's. `targets` are the method and its class. */
  readonly admitted = new Hook<[user: object, targets: Admission['targets']]>();
  /** The user has shown that they read their mailbox. `AddressProof` runs it, once a stranger's access has ended. */
  readonly addressProved = new Hook<[user: object]>();
}
