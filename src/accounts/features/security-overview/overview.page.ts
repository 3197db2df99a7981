import { html, type Html } from '../../core/definition/html.js';
import type { FilledSlots, Page } from '../../core/definition/page.js';
import { wayIn } from '../../core/pages/way-in.js';
import { deviceName } from '../../core/texts/device-name.js';

export function overviewPage(
  page: Page<'securityOverview'>,
  slots: FilledSlots,
  urlOf: (path: string) => string | undefined,
): Html {
  const { t, data } = page;
  const devices = data.logins.map(({ userAgent, current, impersonated }) => {
    const device = deviceName(userAgent, t) ?? t('devices.unknown');
    return current ? t('devices.current') : impersonated ? t('devices.impersonated', { device }) : device;
  });
  const password = t(data.hasPassword ? 'securityOverview.passwordSet' : 'wayIn.none');
  const mailbox = data.mailbox && t('securityOverview.mailboxIntro', { email: data.mailbox });
  const tokens = data.tokens?.map(({ name }) => name);
  const others = [
    ...(data.hasColumnToken ? [t('securityOverview.columnToken')] : []),
    ...(data.hasIssuer ? [t('securityOverview.issuer')] : []),
  ];
  return html`<p>${t('securityOverview.intro')}</p>
    <ul class="list ways-in">
      ${wayIn(page, { title: t('field.password'), has: password, url: urlOf('password') })}
      ${mailbox && wayIn(page, { title: t('securityOverview.mailbox'), has: mailbox, url: urlOf('profile'), outlastsPassword: true })}
      ${slots.waysIn} ${wayIn(page, { title: t('nav.devices'), has: devices, url: urlOf('devices') })}
      ${tokens && wayIn(page, { title: t('nav.apiTokens'), has: tokens, url: urlOf('apiTokens'), outlastsPassword: true })}
      ${others.length > 0 && wayIn(page, { title: t('securityOverview.others'), has: others, outlastsPassword: true })}
    </ul>`;
}

export function overviewLink(page: Page): Html {
  return html`<a href="${page.url('securityOverview')}">${page.t('securityOverview.link')}</a>`;
}
