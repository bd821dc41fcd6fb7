from oofa_site.pages.urls import bench, people, plates, reading, steering

app_name = "pages"
urlpatterns = [route for group in (reading, people, steering, bench, plates) for route in group.urlpatterns]
