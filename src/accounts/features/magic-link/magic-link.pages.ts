import { html, parts, type Html, type Page } from '../../contract.js';

const { backToLogin, button, codeField, emailField, hidden } = parts;

export function loginButton(page: Page, script: Html): Html {
  return html`<a class="button quiet" href="${page.url('magicLink')}" data-carries
      >${page.t('login.magicLink')}</a
    >${script}`;
}

export function requestPage(page: Page<'requestLoginLink'>): Html {
  const { t } = page;
  const fields = html`${emailField(page)}
  ${page.field({ name: 'remember', label: 'field.remember', type: 'checkbox', required: false })}
  ${button(t('requestLoginLink.submit'))}`;
  return html`<p>${t('requestLoginLink.intro')}</p>
    ${page.form(page.url('magicLink'), fields)} ${backToLogin(page)}`;
}

export function codePage(page: Page<'loginCode'>): Html {
  const { t, data } = page;
  const again = html`${hidden('email', data.email)} ${data.remember && hidden('remember', '1')}
  ${button(t('loginCode.again'), 'quiet')}`;
  return html`<p>${t('loginCode.intro', { email: data.email })}</p>
    ${page.form(page.url('loginCode'), html`${codeField(page)} ${button(t('loginCode.submit'))}`)}
    ${page.form(page.url('magicLink'), again)} ${backToLogin(page)}`;
}

export function linkPage(page: Page<'loginLink'>): Html {
  const { t, data } = page;
  // The button stays: a SameSite=Strict cookie does not come with a click in a mail, but does with this form.
  const submit = button(t('loginLink.submit'), data.askedHere ? 'primary' : 'quiet');
  return html`<p>${t(data.askedHere ? 'loginLink.intro' : 'loginLink.elsewhere', { email: data.email })}</p>
    ${page.form(page.url('magicLink', data.token), submit)}`;
}
