import { isIP } from 'node:net';
import { Injectable } from '@nestjs/common';
import {
  AuthEvents,
  AuthService,
  AuthStore,
  SessionGuard,
  type AuthEventType,
  type CurrentRequest,
} from '../../../index.js';
import type { MailDetails } from '../../core/definition/mail.js';
import { Mailer } from '../../core/mail/mailer.js';
import type { NamesOf } from '../../core/definition/registry.js';
import { featureOptions } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { deviceName } from '../../core/texts/device-name.js';
import { sha256 } from '../../core/records/secrets.js';
import { Translator } from '../../core/texts/translator.js';
import { SeenDevices } from './seen-devices.js';

type Alert = NamesOf<'mails', 'securityAlerts'>;

const HOUR = 60 * 60_000;
const FAILURES_AN_HOUR = 5;
/** Each kind counts apart, so that a stranger's guesses cannot silence the mail about a real login. */
const MAILS_A_DAY: Record<Alert, number> = { newDevice: 5, loginCopied: 2, failedLogins: 1, failedCodes: 1 };

/** Tells the owner of what may be an attack on their account. */
@Injectable()
export class SecurityAlerts {
  constructor(
    { options }: Settings,
    private readonly events: AuthEvents,
    private readonly auth: AuthService,
    private readonly store: AuthStore,
    private readonly users: AccountUsers,
    private readonly devices: SeenDevices,
    private readonly translator: Translator,
    private readonly mailer: Mailer,
  ) {
    const own = featureOptions('securityAlerts', options.securityAlerts, ['newDevice', 'theft', 'failures']);
    if (own.newDevice !== false) this.#on('login', (user, guard) => this.#checkDevice(user, guard));
    if (own.theft !== false)
      this.#on('rememberTheft', (user) => this.#tell('loginCopied', user, async () => ({})));
    if (own.failures === false) return;
    this.#on('failed', (user) => this.#countFailure('failedLogins', user));
    this.#on('lockout', (user) => this.#tell('failedLogins', user, async () => ({})));
    this.#on('twoFactorFailed', (user) => this.#countFailure('failedCodes', user));
  }

  /** For the events of our users, on whichever guard. */
  #on(type: AuthEventType, listener: (user: object, guard: object) => unknown): void {
    this.events.on(type, async ({ user, guard: name }) => {
      const guard = user && this.users.guardOfSameUsers(name);
      if (guard) await listener(await this.users.asOurs(guard, user), guard);
    });
  }

  #checkDevice(user: object, guard: object): void {
    const request = this.auth.currentRequest();
    // A job that grants tokens is no device.
    if (!request) return;
    const name =
      guard instanceof SessionGuard ? this.devices.nameBrowser(request) : this.devices.nameApp(request);
    // The mailer may ask again after an outage, when the device has been noted already.
    let isNew = false;
    this.#tell('newDevice', user, async () => {
      isNew ||= await this.devices.add(user, name);
      return isNew && { values: { device: this.#describe(request, user) } };
    });
  }

  #countFailure(kind: Alert, user: object): void {
    const key = `accounts:${sha256(`alert:failures:${kind}:${this.users.guard.accountId(user)}`)}`;
    this.#tell(
      kind,
      user,
      async () => (await this.store.increment(key, HOUR)).count >= FAILURES_AN_HOUR && {},
    );
  }

  /** All the work is done after the answer has gone, whose time must not show that the account exists. */
  #tell(kind: Alert, user: object, details: () => Promise<MailDetails | false>): void {
    this.mailer.notify(kind, user, details, MAILS_A_DAY[kind]);
  }

  /** Only names that we know and a real address, since the visitor writes both headers. */
  #describe(request: CurrentRequest, user: object): string {
    const { t } = this.translator.languageOf(request, user);
    const ip = request.ip?.replace(/^::ffff:|%.*/g, '') ?? '';
    return [deviceName(request.header('user-agent'), t) ?? t('devices.unknown'), isIP(ip) && ip]
      .filter(Boolean)
      .join(', ');
  }
}
