import { Injectable } from '@nestjs/common';
import { parse } from 'cookie';
import { addressGroup, Keyring, type CurrentRequest } from '../../../index.js';
import { AccountRecords } from '../records/account-records.js';
import { isRefusal } from '../definition/errors.js';
import type { ActionContext } from '../definition/action.js';
import { Clients } from '../logins/clients.js';
import { FirstClicks, PURPOSE, type StoredClick } from './first-clicks.js';
import { formText, withoutSecrets } from './input.js';
import { NOTICE_COOKIE } from '../pages/notices.js';
import { lastPageVisit, pagesSeen } from '../pages/page-cookie.js';
import { Responder, type Answer } from './responder.js';
import { forceCookies, watchCookies } from './response-cookies.js';

/** A cookie as long as this is taken to be random, and so one browser's own. */
const RANDOM_LENGTH = 20;
/** How a session's cookie begins, whatever the app has named it. */
const SIGNED = 's:';

interface KeptAnswer extends Answer {
  /** Its `Set-Cookie` lines. */
  cookies: string[];
  /** The cookies that it set, and those of the request's logins: name, value before, value after. `''` is none. */
  changes: [string, string, string][];
}

/** After `unkept`, such as a refusal, the copies are requests like any other. After `failed`, the next one is the first. */
type Outcome = KeptAnswer | 'unkept' | 'failed';

/**
 * At a second click, a browser abandons the first request, and never sees its answer or takes its cookies. So
 * that answer is kept, sealed, for a moment, and the same browser gets it again for the very same form.
 */
@Injectable()
export class DoubleClicks {
  readonly #firstClicks: FirstClicks<KeptAnswer>;
  /** This process's first clicks, by id. Their copies wait here, and so cost the store nothing. */
  readonly #underWay = new Map<string, Promise<Outcome>>();

  constructor(
    private readonly responder: Responder,
    private readonly keys: Keyring,
    private readonly clients: Clients,
    records: AccountRecords,
  ) {
    this.#firstClicks = new FirstClicks(records.open<StoredClick>('form_answer'), keys);
  }

  /** Sends the answer of `work`, or that of the first click without running `work`. A refusal is not kept. */
  async answer(context: ActionContext, response: object, work: () => Promise<Answer>): Promise<void> {
    const id = this.idOf(context);
    let first: Outcome = 'failed';
    while (id && first === 'failed' && this.#underWay.has(id)) first = await this.#underWay.get(id)!;
    if (!id || first !== 'failed') {
      if (typeof first === 'object' && this.repeat(first, context.request, response)) return;
      return this.responder.send(response, await work());
    }
    const clicked = this.click(id, context, response, work);
    const outcome = clicked.then(
      (kept): Outcome => kept ?? 'unkept',
      (error: unknown): Outcome => (isRefusal(error) ? 'unkept' : 'failed'),
    );
    this.#underWay.set(
      id,
      outcome.finally(() => this.#underWay.delete(id)),
    );
    await clicked;
  }

  /** Sends the first click's answer, if there is one. It writes nothing, and so may serve a request that failed a check. */
  async repeatFirst(context: ActionContext, response: object): Promise<boolean> {
    const id = this.idOf(context);
    const first = id && (await (this.#underWay.get(id) ?? this.#firstClicks.find(id)));
    return typeof first === 'object' && this.repeat(first, context.request, response);
  }

  /** The same for the same form from the same browser. `undefined` where we cannot tell browsers apart. */
  private idOf({ request, wantsJson, input }: ActionContext): string | undefined {
    const pages = wantsJson ? undefined : pagesSeen(request);
    // A script that is not in a browser decides for itself what it repeats.
    const isBrowser = !wantsJson || request.header('sec-fetch-site') !== undefined;
    const sender = pages ?? (isBrowser ? request.header('cookie') : undefined);
    if (!sender) return undefined;
    // Cookies can be copied. Where the form holds no secret to go by, the copy must also come from the same address.
    const place = holdsSecret(input) ? '' : addressGroup(request.ip);
    return this.keys.sign(PURPOSE, JSON.stringify([sender, place, formText(request)]));
  }

  /** Answers the first click that this process sees, and gives what its copies may repeat. */
  private async click(id: string, context: ActionContext, response: object, work: () => Promise<Answer>) {
    const { request, wantsJson } = context;
    const first = await this.#firstClicks.claim(id);
    if (typeof first === 'object') {
      if (!this.repeat(first, request, response)) this.responder.send(response, await work());
      return first;
    }
    const hasVisit = !wantsJson && lastPageVisit(request) !== undefined;
    let kept: KeptAnswer | undefined;
    let owner: string | null = null;
    try {
      const answer = await work();
      owner = await this.clients.account().catch(() => null);
      const sentCookies = watchCookies(response);
      this.responder.send(response, answer);
      const cookies = await sentCookies();
      const changes = changesOf(cookies, request);
      // Without our page's cookie, only a random cookie that the answer replaces can tell one browser from another.
      if (hasVisit || changes.some(([, before, after]) => before !== after && before.length >= RANDOM_LENGTH))
        kept = { ...answer, cookies, changes };
      return kept;
    } finally {
      if (first === 'locked') await this.#firstClicks.release(id, kept, owner);
    }
  }

  /** `false`, and it sends nothing, if the browser's cookies have moved on since, as after a logout: it means the form anew. */
  private repeat(first: KeptAnswer, request: CurrentRequest, response: object): boolean {
    const holds = (when: 1 | 2) => first.changes.every((one) => (request.cookie(one[0]) ?? '') === one[when]);
    if (holds(1)) forceCookies(response, first.cookies);
    else if (holds(2)) forceCookies(response, first.cookies.filter(isNotice));
    else return false;
    this.responder.send(response, first);
    return true;
  }
}

function holdsSecret(input: Record<string, string>): boolean {
  const open = withoutSecrets(input);
  return Object.entries(input).some(([name, value]) => value && (name === 'token' || !(name in open)));
}

function isNotice(line: string): boolean {
  return line.split('=')[0]!.includes(NOTICE_COOKIE);
}

function changesOf(lines: string[], request: CurrentRequest): KeptAnswer['changes'] {
  const pairs = lines
    .filter((line) => !isNotice(line))
    .flatMap((line) => Object.entries(parse(line.split(';')[0]!)));
  // The page's cookie lets nobody in, so the answer also belongs to the session and the remember cookie that asked.
  const logins = Object.entries(parse(request.header('cookie') ?? '')).filter(
    ([name, value]) => value?.startsWith(SIGNED) || name.includes('remember_'),
  );
  // A browser keeps the last line for each name.
  return [...new Map([...logins, ...pairs])].map(([name, after = '']) => [
    name,
    request.cookie(name) ?? '',
    after,
  ]);
}
