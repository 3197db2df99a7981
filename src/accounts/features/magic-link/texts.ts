export const en = {
  'login.magicLink': 'Mail me a login link',
  'requestLoginLink.title': 'Log in by e-mail',
  'requestLoginLink.intro': 'We send you a link and a code. Either one logs you in here, with no password.',
  'requestLoginLink.submit': 'Send the link',
  'loginCode.title': 'Check your inbox',
  'loginCode.intro': 'Open the link from our mail to {email} in this browser, or enter its code.',
  'loginCode.submit': 'Log in',
  'loginCode.again': 'Send a new mail',
  'loginCode.sent': 'If that address has an account, a mail is on its way.',
  'notice.loginMailExpired': 'Ask for a new mail. The last one has expired, or was for another browser.',
  'notice.loginMailSent': 'If that address has an account, a mail is on its way.',
  'loginLink.title': 'Finish logging in',
  'loginLink.intro': 'You are logging in as {email}.',
  'loginLink.elsewhere':
    'This link works only in the browser that asked for it. Go back there, and enter the code from the mail.',
  'loginLink.submit': 'Log in',
  'error.otherBrowser': 'This link was asked for somewhere else.',
  'mail.magicLink.subject': 'Log in to {app}',
  'mail.magicLink.body': 'Enter this code where you asked to log in, or open the link in that same browser.',
  'mail.magicLink.action': 'Log in',
  'ways.mail': 'a link that we mail to you',
};

export const ja: typeof en = {
  'login.magicLink': 'メールでログイン',
  'requestLoginLink.title': 'メールでログイン',
  'requestLoginLink.intro':
    'リンクとコードをお送りします。どちらを使っても、パスワードなしでログインできます。',
  'requestLoginLink.submit': 'リンクを送信',
  'loginCode.title': 'メールをご確認ください',
  'loginCode.intro': '{email} 宛てのメールにあるリンクをこのブラウザで開くか、コードを入力してください。',
  'loginCode.submit': 'ログイン',
  'loginCode.again': 'メールを再送する',
  'loginCode.sent': 'そのアドレスのアカウントがあれば、メールが届きます。',
  'notice.loginMailExpired': '前のメールは期限切れか、別のブラウザ用です。新しいメールを受け取ってください。',
  'notice.loginMailSent': 'そのアドレスのアカウントがあれば、メールが届きます。',
  'loginLink.title': 'ログインの完了',
  'loginLink.intro': '{email} としてログインします。',
  'loginLink.elsewhere':
    'このリンクは、送信を依頼したブラウザでのみ使えます。そのブラウザに戻り、メールのコードを入力してください。',
  'loginLink.submit': 'ログイン',
  'error.otherBrowser': 'このリンクは別のブラウザから依頼されたものです。',
  'mail.magicLink.subject': '{app}へのログイン',
  'mail.magicLink.body':
    'ログインを依頼した画面でこのコードを入力するか、同じブラウザでリンクを開いてください。',
  'mail.magicLink.action': 'ログイン',
  'ways.mail': 'メールで届くリンク',
};
