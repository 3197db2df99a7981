import type { NodeRequest } from '../request/node-request.js';
import type { ReplacedCookies } from './replaced-cookies.js';

/** Works out whether another request has given this one's browser newer cookies. */
export class InFlight {
  private readonly changesAtArrival: number;
  /** The logins that this request's remember cookies named. */
  private readonly logins: string[] = [];
  private hasChangedLogin = false;
  private hasRecalled = false;
  private rememberWasReplaced = false;

  constructor(
    private readonly request: NodeRequest,
    private readonly replaced: ReplacedCookies,
  ) {
    this.changesAtArrival = replaced.changes;
  }

  /** Before the old session is destroyed, so that no request finds neither it nor the note. */
  announce(sessionId: string, rememberedLogin: string | undefined): Promise<void> {
    const ids = [...this.sentIds(sessionId), rememberedLogin];
    return this.replaced.announce(ids.filter((id) => id !== undefined));
  }

  /** This request has logged in or out, so its cookies are the new ones. */
  changed(oldIds: (string | undefined)[]): void {
    this.hasChangedLogin = true;
    const ids = [...this.sentIds(), ...oldIds];
    this.replaced.noteInProcess(ids.filter((id) => id !== undefined));
  }

  recalled(login: string): void {
    this.hasRecalled = true;
    this.logins.push(login);
  }

  /** For a remember cookie whose login has ended. */
  async checkRemembered(login: string): Promise<void> {
    this.logins.push(login);
    if (await this.replaced.includes(login)) this.rememberWasReplaced = true;
  }

  /** Which cookies this request must not send. */
  outdated(): { session: boolean; remember: boolean } {
    const { sentSessionIds = [], sessionWasReplaced } = this.request;
    if (this.hasChangedLogin) return { session: false, remember: false };
    const overtaken = this.replaced.since(this.changesAtArrival, [...sentSessionIds, ...this.logins]);
    const remember = overtaken || this.rememberWasReplaced;
    // A remember cookie that still works gives cookies that work, and this browser may have lost the others.
    return { remember, session: remember || (sessionWasReplaced === true && !this.hasRecalled) };
  }

  /** An expired session's id counts too. A short one is another signed cookie's value, which visitors may share. */
  private sentIds(loaded?: string): string[] {
    return (this.request.sentSessionIds ?? []).filter((id) => id === loaded || id.length >= 20);
  }
}
