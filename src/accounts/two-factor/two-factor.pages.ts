import { button } from '../pages/forms.js';
import { attributes, html, trustedHtml, type Html } from '../pages/html.js';
import { backToLogin } from '../pages/message.pages.js';
import type { Page, TwoFactorSetup } from '../pages/page.js';

const CODE = { name: 'code', label: 'field.code', inputMode: 'numeric', autocomplete: 'one-time-code' };
const RECOVERY_CODE = { name: 'recovery_code', label: 'field.recoveryCode', autocomplete: 'off' };

export function challengePage(page: Page<'twoFactorChallenge'>): Html {
  const { t } = page;
  const action = page.url('twoFactorChallenge');
  return html`<p>${t('twoFactorChallenge.intro')}</p>
    ${page.form(action, html`${page.field(CODE)} ${button(t('twoFactorChallenge.submit'))}`)}
    <details ${attributes({ open: 'recovery_code' in page.errors })}>
      <summary>${t('twoFactorChallenge.recovery')}</summary>
      ${page.form(action, html`${page.field(RECOVERY_CODE)} ${button(t('twoFactorChallenge.recoverySubmit'), 'quiet')}`)}
    </details>
    ${backToLogin(page)}`;
}

export function twoFactorPage(page: Page<'twoFactor'>): Html {
  const { t, data } = page;
  if (data.setup) return setUp(page, data.setup);
  if (data.enabled) return turnedOn(page);
  return html`<p><span class="badge">${t('twoFactor.off')}</span> ${t('twoFactor.offIntro')}</p>
    ${page.form(page.url('twoFactor'), button(t('twoFactor.enable')))}`;
}

function setUp(page: Page<'twoFactor'>, { svg, secretKey }: TwoFactorSetup): Html {
  const { t, data } = page;
  return html`<p>${t('twoFactor.scan')}</p>
    <div class="qr" role="img" aria-label="${t('twoFactor.qrCode')}">${trustedHtml(svg)}</div>
    <p class="key">${t('twoFactor.key')} <code>${secretKey}</code></p>
    ${page.form(page.url('confirmTwoFactor'), html`${page.field(CODE)} ${button(t('twoFactor.confirm'))}`)}
    ${page.form(page.url('twoFactor'), button(t(data.enabled ? 'twoFactor.disable' : 'twoFactor.cancel'), 'quiet'), 'DELETE')}`;
}

function turnedOn(page: Page<'twoFactor'>): Html {
  const { t, data } = page;
  const codes = data.recoveryCodes.map((code) => html`<li><code>${code}</code></li>`);
  const isFresh = codes.length > 0;
  return html`<p>
      <span class="badge on">${t('twoFactor.on')}</span> ${t('twoFactor.onIntro')}
      ${page.has('devices') && html`<a href="${page.url('devices')}">${t('twoFactor.devices')}</a>`}
    </p>
    <section>
      <h2>${t('twoFactor.codes')}</h2>
      <p>${t(isFresh ? 'twoFactor.codesSave' : 'twoFactor.codesLeft', { count: data.recoveryCodesLeft })}</p>
      ${
        isFresh &&
        html`<ul class="codes">
          ${codes}
        </ul>`
      }
      ${page.form(page.url('recoveryCodes'), button(t('twoFactor.newCodes'), 'quiet'))}
    </section>
    <section>
      ${page.form(page.url('twoFactor'), button(t('twoFactor.disable'), 'danger'), 'DELETE')}
    </section>`;
}
