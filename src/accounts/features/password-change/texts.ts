export const en = {
  'field.currentPassword': 'Current password',
  'nav.password': 'Password',
  'changePassword.title': 'Change your password',
  'changePassword.intro': 'You stay logged in here. Your other devices are logged out.',
  'changePassword.submit': 'Change password',
  'setPassword.title': 'Set a password',
  'setPassword.intro': 'Your account has no password. If you set one, your other devices are logged out.',
  'setPassword.submit': 'Set password',
  'notice.passwordSet': 'Your password has been set.',
  'notice.passwordChanged': 'Your password has been changed.',
  'mail.passwordSet.subject': 'A password was set',
  'mail.passwordSet.body': 'A password has just been set for your {app} account, which had none.',
};

export const ja: typeof en = {
  'field.currentPassword': '現在のパスワード',
  'nav.password': 'パスワード',
  'changePassword.title': 'パスワードの変更',
  'changePassword.intro': '変更すると、この端末以外からはログアウトします。',
  'changePassword.submit': 'パスワードを変更',
  'setPassword.title': 'パスワードの設定',
  'setPassword.intro':
    'このアカウントにはパスワードがありません。設定すると、この端末以外からはログアウトします。',
  'setPassword.submit': 'パスワードを設定',
  'notice.passwordSet': 'パスワードを設定しました。',
  'notice.passwordChanged': 'パスワードを変更しました。',
  'mail.passwordSet.subject': 'パスワードが設定されました',
  'mail.passwordSet.body': 'パスワードのなかった{app}のアカウントに、パスワードが設定されました。',
};
