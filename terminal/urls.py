from django.contrib.auth import views as auth
from django.urls import path

from terminal.api.routes import api, healthz
from terminal.pages import markets, tokens, workspace

urlpatterns = [
    path("", workspace.home, name="home"),
    path("trade/<path:symbol>/", workspace.workspace, name="workspace"),
    path("markets/", markets.daily_report, name="daily_report"),
    path("markets/sessions/", markets.sessions, name="sessions"),
    path("markets/investors/", markets.investors, name="investors"),
    path("markets/ticks/<path:symbol>/", markets.ticks, name="ticks"),
    path("markets/depth/<path:symbol>/", markets.depth, name="depth"),
    path("accounts/login/", auth.LoginView.as_view(template_name="terminal/login.html"), name="login"),
    path("accounts/logout/", auth.LogoutView.as_view(), name="logout"),
    path("accounts/tokens/", tokens.tokens, name="tokens"),
    path("accounts/tokens/<int:number>/revoke/", tokens.revoke, name="revoke_token"),
    path("api/v1/", api.urls),
    path("healthz", healthz),
]
