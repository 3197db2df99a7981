import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../store/auth-store.js';
import { Records, type Entry } from '../../store/records.js';
import { randomToken } from '../../support/secrets.js';
import type { AuthRequest, SessionSlot } from '../auth-request.js';
import type { PasswordStamps } from '../password/password-stamps.js';
import type { Remembered } from './remember-secret.js';
import type { Lifetimes } from './session-options.js';

export interface LoginData {
  guard: string;
  provider: string;
  user: string;
  /** Password stamps: one, or two while this device changes the password. */
  stamps: string[];
  ip: string | null;
  userAgent: string | null;
  createdAt: number;
  /** Of its newest session. */
  startedAt: number;
  lastSeenAt: number;
  epoch: number;
  remembered?: Remembered;
}

export type Login = Entry<LoginData>;

/** One guard's login records. Nothing but `create` makes one, so one that has ended stays ended. */
export class Logins<U extends object> {
  private readonly records: Records<LoginData>;

  constructor(
    private readonly guard: string,
    private readonly users: Users<U>,
    private readonly stamps: PasswordStamps<U>,
    private readonly lifetimes: Lifetimes,
    store: AuthStore,
  ) {
    this.records = new Records(store, 'login');
  }

  async create(
    request: AuthRequest,
    data: Pick<LoginData, 'user' | 'stamps'> & Partial<LoginData>,
  ): Promise<Login> {
    const now = Date.now();
    const value: LoginData = {
      guard: this.guard,
      provider: this.users.name,
      ip: request.ip?.slice(0, 64) ?? null,
      userAgent: request.header('user-agent')?.slice(0, 512) ?? null,
      createdAt: now,
      startedAt: now,
      lastSeenAt: now,
      epoch: 0,
      ...data,
    };
    const login = {
      id: randomToken(16),
      owner: this.users.ownerOf(value.user),
      value,
      expiresAt: this.expiryOf(value),
    };
    await this.records.put(login);
    return login;
  }

  async get(id: string): Promise<Login | null> {
    const login = await this.records.get(id);
    return login && this.isOwn(login) ? login : null;
  }

  /** On every guard that shares this one's provider. */
  allOf(user: U): Promise<Login[]> {
    return this.records.list(this.users.accountOf(user));
  }

  isOwn({ value }: Login): boolean {
    return value.guard === this.guard && value.provider === this.users.name;
  }

  /** `change` gives the fields to change, or `undefined` for none. `null` if the login has ended. */
  update(id: string, change: (current: LoginData) => Partial<LoginData> | undefined): Promise<Login | null> {
    return this.records.update(id, (current) => {
      const changes = change(current.value);
      if (!changes) return undefined;
      const value = { ...current.value, ...changes };
      return { value, expiresAt: this.expiryOf(value) };
    });
  }

  end(id: string): Promise<boolean> {
    return this.records.delete(id);
  }

  isIdle({ lastSeenAt }: LoginData): boolean {
    return Date.now() - lastSeenAt >= this.lifetimes.idle;
  }

  admits({ value }: Login, slot: SessionSlot): boolean {
    const inTime = !this.isIdle(value) && Date.now() - slot.startedAt < this.lifetimes.absolute;
    return inTime && value.user === slot.user && value.epoch === slot.epoch;
  }

  /** The user, if they still exist and have the password of this login. If not, the login ends for good. */
  async confirmUser(login: Login, user: U | null): Promise<U | null> {
    if (user && (await this.stamps.covers(login.value.stamps, user))) return user;
    if (user) {
      // The two were read apart, and this very device may have been changing its password in between.
      const [again, current] = await Promise.all([this.get(login.id), this.users.byKey(login.value.user)]);
      if (again && current && (await this.stamps.covers(again.value.stamps, current))) return current;
    }
    await this.end(login.id);
    return null;
  }

  private expiryOf({ lastSeenAt, startedAt, remembered }: LoginData): number {
    const { idle, absolute } = this.lifetimes;
    return Math.max(Math.min(lastSeenAt + idle, startedAt + absolute), remembered?.until ?? 0);
  }
}

export function slotOf({ id, value }: Login): SessionSlot {
  return { login: id, user: value.user, epoch: value.epoch, startedAt: value.startedAt };
}
