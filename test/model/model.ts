import { DAY, HOUR, MINUTE } from '../support/lifecycle.js';
import { ANN, BOB, ROOT } from '../support/users.js';

export type GuardName = 'web' | 'admin';
export type Account = { guard: GuardName; id: number; email: string };

export const ACCOUNTS: Account[] = [
  { guard: 'web', id: 1, email: ANN.email },
  { guard: 'web', id: 2, email: BOB.email },
  { guard: 'admin', id: 1, email: ROOT.email },
];

interface Login {
  account: Account;
  order: number;
  ended: boolean;
  seenAt: number;
  rememberedUntil: number;
  /** How often its remember secret has been replaced, and until when the one before may still come. */
  secret: number;
  replacedGoodUntil: number;
  /** Sessions of an earlier era are dead. */
  era: number;
  isPair?: true;
}

export interface HeldPair {
  login: Login;
  secret: number;
  /** Of its access token. */
  expiresAt: number;
}

interface Session {
  gone: boolean;
  seenAt: number;
  slots: Partial<Record<GuardName, { login: Login; era: number }>>;
}

interface Jar {
  session?: Session;
  cookies: Partial<Record<GuardName, { login: Login; secret: number }>>;
}

const IDLE = 2 * HOUR;
const GRACE = 30_000;
const ACCESS_LIFETIME = 15 * MINUTE;

/** Who should be logged in. Its sequences are too short to stay busy for the absolute timeout. */
export class Model {
  now = 0;
  /** Of the latest visit. They tell a session from a remember cookie. */
  events: string[] = [];
  private readonly jars: Jar[] = [{ cookies: {} }, { cookies: {} }, { cookies: {} }];
  private readonly logins: Login[] = [];

  /** Our session store drops an idle session; an app's own may keep it. */
  constructor(private readonly sessionsExpire: boolean) {}

  loginsOf(account: Account) {
    return this.logins
      .filter((login) => login.account === account && this.isAlive(login))
      .sort((a, b) => a.order - b.order);
  }

  visit(index: number, guard: GuardName): Login | undefined {
    const jar = this.arrive(index);
    this.events = [];
    const [slot, cookie] = [jar.session?.slots[guard], jar.cookies[guard]];
    if (slot && !slot.login.ended && slot.era === slot.login.era && !this.isIdle(slot.login)) {
      const { login } = slot;
      this.events = ['authenticated'];
      const showsSuccessor = cookie?.login === login && cookie.secret === login.secret;
      if (showsSuccessor) login.replacedGoodUntil = Math.min(login.replacedGoodUntil, this.now + GRACE);
      return Object.assign(login, { seenAt: this.now });
    }
    delete jar.cookies[guard];
    if (!cookie || cookie.login.ended || cookie.login.rememberedUntil <= this.now) return undefined;
    const { login } = cookie;
    this.events = [this.holds(cookie) ? 'login' : 'rememberTheft'];
    if (!this.holds(cookie)) return void (login.ended = true);
    Object.assign(login, {
      secret: cookie.secret + 1,
      replacedGoodUntil: cookie.secret === login.secret ? Infinity : login.replacedGoodUntil,
      era: login.era + Number(this.isIdle(login)),
    });
    jar.cookies[guard] = { login, secret: login.secret };
    this.enter(jar, guard, login, true);
    return login;
  }

  login(index: number, account: Account, remember: boolean) {
    const jar = this.arrive(index);
    const cookie = jar.cookies[account.guard];
    const stays =
      !remember && cookie?.login.account === account && this.isAlive(cookie.login) && this.holds(cookie);
    if (!stays) return void this.open(jar, account, remember ? this.now + 30 * DAY : -1);
    cookie.login.era++;
    this.endHeld(jar, account.guard, cookie.login);
    this.enter(jar, account.guard, cookie.login);
  }

  logout(index: number, guard: GuardName) {
    this.visit(index, guard);
    const jar = this.jars[index]!;
    this.endHeld(jar, guard);
    delete jar.cookies[guard];
    if (jar.session?.slots[guard]) this.enter(jar, guard, undefined);
  }

  keepOnly(index: number, own: Login) {
    this.endAll(own.account);
    this.open(
      this.jars[index]!,
      own.account,
      own.rememberedUntil > this.now ? own.rememberedUntil : -1,
    ).order = own.order;
  }

  /** A pair is a remembered login that never has a session. */
  grant(account: Account): HeldPair {
    const login = this.open({ cookies: {} }, account, this.now + 30 * DAY);
    Object.assign(login, { isPair: true, seenAt: -Infinity });
    return { login, secret: 0, expiresAt: this.now + ACCESS_LIFETIME };
  }

  usePair({ login, secret, expiresAt }: HeldPair): Login | undefined {
    if (!this.isAlive(login) || expiresAt <= this.now) return undefined;
    if (secret === login.secret)
      login.replacedGoodUntil = Math.min(login.replacedGoodUntil, this.now + GRACE);
    return login;
  }

  refresh(held: HeldPair): HeldPair | undefined {
    const { login } = held;
    this.events = [];
    if (!this.isAlive(login)) return undefined;
    if (!this.holds(held)) {
      this.events = ['rememberTheft'];
      return void (login.ended = true);
    }
    if (held.secret === login.secret)
      Object.assign(login, { secret: held.secret + 1, replacedGoodUntil: Infinity });
    return { login, secret: login.secret, expiresAt: this.now + ACCESS_LIFETIME };
  }

  endPairs(account: Account) {
    for (const login of this.loginsOf(account)) if (login.isPair) login.ended = true;
  }

  endAll(account: Account) {
    for (const login of this.loginsOf(account)) login.ended = true;
  }

  /** The sessions go too, unless the app keeps them in a store of its own. */
  emptyStore() {
    for (const login of this.logins) login.ended = true;
    for (const { session } of this.jars) if (session && this.sessionsExpire) session.gone = true;
  }

  close(index: number) {
    this.jars[index]!.session = undefined;
  }

  copy(from: number, to: number) {
    this.jars[to] = { session: this.jars[from]!.session, cookies: { ...this.jars[from]!.cookies } };
  }

  private arrive(index: number) {
    const jar = this.jars[index]!;
    if (jar.session && (jar.session.gone || (this.sessionsExpire && this.now - jar.session.seenAt > IDLE)))
      jar.session = undefined;
    if (jar.session) jar.session.seenAt = this.now;
    return jar;
  }

  private open(jar: Jar, account: Account, rememberedUntil: number) {
    const login = {
      account,
      order: this.logins.length,
      ended: false,
      seenAt: this.now,
      rememberedUntil,
      secret: 0,
      replacedGoodUntil: -1,
      era: 0,
    };
    this.logins.push(login);
    this.endHeld(jar, account.guard);
    jar.cookies[account.guard] = rememberedUntil < 0 ? undefined : { login, secret: 0 };
    this.enter(jar, account.guard, login);
    return login;
  }

  private enter(jar: Jar, guard: GuardName, login: Login | undefined, keepOld = false) {
    if (login) login.seenAt = this.now;
    if (jar.session && !keepOld) jar.session.gone = true;
    jar.session = {
      gone: false,
      seenAt: this.now,
      slots: { ...jar.session?.slots, [guard]: login && { login, era: login.era } },
    };
  }

  private endHeld(jar: Jar, guard: GuardName, but?: Login) {
    for (const held of [jar.session?.slots[guard], jar.cookies[guard]])
      if (held && held.login !== but) held.login.ended = true;
  }

  private holds({ login, secret }: { login: Login; secret: number }) {
    return secret === login.secret || (secret === login.secret - 1 && this.now <= login.replacedGoodUntil);
  }

  private isIdle(login: Login) {
    return this.now - login.seenAt >= IDLE;
  }

  private isAlive(login: Login) {
    return !login.ended && (!this.isIdle(login) || login.rememberedUntil > this.now);
  }
}
