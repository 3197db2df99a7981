import { Logger } from '@nestjs/common';
import { LogOnce } from '../internal.js';
import type { SocialException } from './errors.js';

const logger = new Logger('Gatehouse');
const QUIET_TIME = 10 * 60_000;

/** Says why logins through a provider fail. Any visitor can make one fail, so each reason comes once in ten minutes. */
export class FailureLog {
  #since = 0;
  readonly #refusals = new Map<string, LogOnce>();
  readonly #outages = new Set<string>();

  /** `way` keeps tokens, which anybody can make up, from using up the lines of logins in a browser. */
  note(provider: string, way: 'browser' | 'token', { code, reason }: SocialException): void {
    if (Math.abs(Date.now() - this.#since) > QUIET_TIME) {
      this.#since = Date.now();
      this.#refusals.clear();
      this.#outages.clear();
    }
    const line = `Login with "${provider}" failed: ${reason}.`;
    if (code === 'provider_refused') {
      const log = this.#refusals.get(`${way} ${provider}`) ?? new LogOnce();
      this.#refusals.set(`${way} ${provider}`, log);
      // A reason names its cause first, and then its values, in quotes or in a list.
      log.warnOfEach(reason.split(/["[]/)[0]!, line);
    } else if (code === 'provider_unavailable' && !this.#outages.has(line)) {
      // No visitor chooses the words of these, so there are few.
      this.#outages.add(line);
      logger.error(line);
    }
  }
}
