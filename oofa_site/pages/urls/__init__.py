from oofa_site.pages.urls import bench, plates, reading, steering

app_name = "pages"
urlpatterns = [*reading.urlpatterns, *steering.urlpatterns, *bench.urlpatterns, *plates.urlpatterns]
